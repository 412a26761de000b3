"""What only Kafka can get wrong: open and aborted transactions, lost records, stalls and topic settings."""

import signal
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress

import pytest
from kafka import KafkaAdminClient, KafkaConsumer, TopicPartition, errors

from deploy.processes import free_ports, wait_for
from indexledger.eventlog import topics
from indexledger.eventlog.api import Commit, Fenced, LogError, Outgoing
from indexledger.eventlog.kafka.log import KafkaLog
from indexledger.eventlog.topics import JOURNAL, LEDGER
from indexledger.settings import Settings
from tests.log.clients import admin, configure, open_transaction, producer, values, write
from tests.support.kafka import running_cluster


@contextmanager
def frozen(cluster):
    cluster.brokers[0].signal(signal.SIGSTOP)
    try:
        yield
    finally:
        cluster.brokers[0].signal(signal.SIGCONT)


def test_aborted_records_are_hidden_from_the_log_but_not_from_a_default_consumer(kafka_log):
    with open_transaction(kafka_log, "a", LEDGER, b"aborted") as writer:
        writer.abort_transaction()
    assert values(kafka_log) == []
    kafka_log.claim("a")
    write(kafka_log, "a", b"committed")
    assert values(kafka_log) == [b"committed"]
    with KafkaConsumer(bootstrap_servers=kafka_log.cluster.address) as default:
        assert (default.config["auto_offset_reset"], default.config["enable_auto_commit"]) == ("latest", True)
        default.assign([TopicPartition(kafka_log.cluster.topic(LEDGER), 0)])
        default.seek_to_beginning()
        assert next(default).value == b"aborted"


def test_a_writer_paused_inside_a_transaction_is_fenced_and_cannot_fence_back(kafka_log):
    with open_transaction(kafka_log, "a", LEDGER, b"paused") as paused:
        kafka_log.claim("a")
        assert values(kafka_log) == []
        with pytest.raises(errors.InvalidProducerEpochError):
            paused.send(kafka_log.cluster.topic(LEDGER), b"woken").get(30)
        # kafka-python now asks for a new epoch. If it got one, the successor would be the one fenced.
        assert wait_for(paused._transaction_manager.has_fatal_error, 30)
    write(kafka_log, "a", b"successor")
    assert values(kafka_log) == [b"successor"]


def test_a_writer_fenced_between_its_write_and_its_commit_says_so(kafka_log, kafka_url, monkeypatch):
    kafka_log.claim("a")
    client = kafka_log._writers["a"]._producer
    commit = client.commit_transaction
    with closing(KafkaLog.open(kafka_url)) as successor:
        monkeypatch.setattr(client, "commit_transaction", lambda: (successor.claim("a"), commit()))
        with pytest.raises(Fenced):
            write(kafka_log, "a", b"stale")
        assert values(successor) == []


def test_a_commit_behind_an_abandoned_transaction_is_not_missed(kafka_log):
    """A writer that took the committed end for the end would resume too early, and write twice."""
    kafka_log.claim("mine")
    with open_transaction(kafka_log, "theirs", LEDGER, b"abandoned", transaction_timeout_ms=1500):
        write(kafka_log, "mine", b"committed")
        assert values(kafka_log) == [b"committed"]


def test_kafka_python_commits_although_a_record_was_lost(kafka_log):
    """Here the record expires while it waits for its batch; the commit holds the other record alone."""
    with open_transaction(kafka_log, "a", LEDGER, b"kept") as writer:
        writer.partitions_for(kafka_log.cluster.topic(JOURNAL))
        writer._accumulator.config["delivery_timeout_ms"] = 0
        writer._accumulator.muted.add(TopicPartition(kafka_log.cluster.topic(JOURNAL), 0))
        lost = writer.send(kafka_log.cluster.topic(JOURNAL), b"lost")
        assert wait_for(lost.failed, 30)
        writer.commit_transaction()
    assert (values(kafka_log), values(kafka_log, JOURNAL)) == ([b"kept"], [])


def test_the_log_commits_nothing_if_a_record_expires(kafka_log):
    kafka_log.claim("a")
    accumulator = kafka_log._writers["a"]._producer._accumulator
    accumulator.config["delivery_timeout_ms"] = 1000
    accumulator.muted.add(TopicPartition(kafka_log.cluster.topic(JOURNAL), 0))
    with pytest.raises(LogError, match="Expiring 1 record"):
        kafka_log.append(Commit("a", [Outgoing(LEDGER, "", b"kept"), Outgoing(JOURNAL, "", b"lost")]))
    assert kafka_log.end(LEDGER) > 0
    assert (values(kafka_log), values(kafka_log, JOURNAL)) == ([], [])


def test_the_log_commits_nothing_if_the_broker_refuses_a_record(kafka_log):
    configure(kafka_log, JOURNAL, max_message_bytes="1000")
    kafka_log.claim("a")
    with pytest.raises(LogError, match="MessageSizeTooLarge"):
        kafka_log.append(Commit("a", [Outgoing(LEDGER, "", b"kept"), Outgoing(JOURNAL, "", bytes(2000))]))
    assert (values(kafka_log), values(kafka_log, JOURNAL)) == ([], [])
    # Carrying on would leave a hole in the stream.
    with pytest.raises(LogError):
        write(kafka_log, "a", b"next")


def test_an_oversized_record_or_an_unknown_topic_is_refused_before_anything_is_sent(kafka_log):
    kafka_log.claim("a")
    with pytest.raises(LogError, match="has 16777217 bytes, and the limit is 16777216"):
        write(kafka_log, "a", b"small", bytes((16 << 20) + 1))
    with pytest.raises(LogError, match="nonsense is not a topic"):
        write(kafka_log, "a", b"", topic="nonsense")
    assert kafka_log.end(LEDGER) == 0


def test_on_a_frozen_broker_kafka_pythons_commit_hangs_and_the_logs_does_not(broker, kafka_url, monkeypatch):
    monkeypatch.setenv("INDEXLEDGER_KAFKA_TIMEOUT", "2")
    with closing(KafkaLog.open(kafka_url)) as log, ThreadPoolExecutor() as threads:
        log.claim("a")
        write(log, "a", b"before")
        with open_transaction(log, "plain", JOURNAL, b"plain", max_block_ms=1000) as plain:
            with frozen(broker):
                commit = threads.submit(plain.commit_transaction)
                with pytest.raises(LogError, match=r"cannot write to indexledger\.ledger"):
                    write(log, "a", b"during")
                assert not commit.done()
            commit.result(30)
        log.claim("a")
        write(log, "a", b"after")
        assert values(log) == [b"before", b"after"]


def test_closing_the_log_under_a_waiting_thread_gives_it_a_log_error(broker, kafka_log):
    with ThreadPoolExecutor() as threads, frozen(broker):
        waiting = threads.submit(kafka_log.end, LEDGER)
        assert wait_for(lambda: kafka_log._offsets._net._pending_waiters, 30)
        kafka_log.close()
        with pytest.raises(LogError, match="the log is closed"):
            waiting.result(30)


def test_a_topic_with_kafkas_defaults_is_refused_with_every_fault(kafka_log, kafka_url):
    with admin(kafka_log) as client:
        name = f"{kafka_log.cluster.settings.kafka_namespace}-2.{JOURNAL}"
        client.create_topics({name: {"num_partitions": 8}}, wait_for_metadata=True)
    with pytest.raises(LogError) as refusal:
        KafkaLog.open(f"{kafka_url}-2")
    assert str(refusal.value).splitlines()[1:] == [
        f"  {name}: it has 8 partitions and must have 1",
        f"  {name}: retention.ms is {7 * 24 * 3600 * 1000} and must be -1",
        f"  {name}: max.message.bytes is 1048588 and must be at least 16842752",
    ]


def test_a_compacted_ledger_is_refused(kafka_log, kafka_url):
    configure(kafka_log, LEDGER, cleanup_policy="compact")
    with pytest.raises(LogError, match=r"indexledger\.ledger: cleanup.policy is compact and must be delete"):
        KafkaLog.open(kafka_url)


def test_namespaces_share_neither_topics_nor_claims(kafka_log, kafka_url):
    with pytest.raises(LogError, match="there is no store"):
        KafkaLog.open(f"{kafka_url}-2", create=False)
    kafka_log.claim("a")
    with closing(KafkaLog.open(f"{kafka_url}-2")) as other:
        other.claim("a")
        write(other, "a", b"other")
    write(kafka_log, "a", b"mine")
    assert values(kafka_log) == [b"mine"]


def test_a_record_without_a_key_or_a_value_is_read_as_empty(kafka_log):
    with producer(kafka_log) as stranger:
        stranger.send(kafka_log.cluster.topic(topics.TICKS), b"no key")
        stranger.send(kafka_log.cluster.topic(topics.TICKS), None, b"\xff")
    assert [record[2:4] for record in kafka_log.read(topics.TICKS)] == [("", b"no key"), ("\ufffd", b"")]


def test_no_broker():
    (port,) = free_ports(1)
    with pytest.raises(LogError, match=f"no Kafka broker answers at 127.0.0.1:{port}"):
        KafkaLog.open(f"kafka://127.0.0.1:{port}")


def test_a_port_that_is_not_a_broker(monkeypatch):
    monkeypatch.setenv("INDEXLEDGER_KAFKA_TIMEOUT", "1")
    with socket.create_server(("127.0.0.1", 0)) as silent, pytest.raises(LogError, match="no Kafka broker answers"):
        KafkaLog.open(f"kafka://127.0.0.1:{silent.getsockname()[1]}")


@pytest.mark.parametrize("address", ["", "127.0.0.1", "127.0.0.1:70000", "127.0.0.1:1/a.b", "me:hunter2@127.0.0.1:1"])
def test_a_wrong_address(address):
    with pytest.raises(LogError, match=r"HOST:PORT\[/NAMESPACE\]|takes no login") as refusal:
        KafkaLog.open(f"kafka://{address}")
    assert "hunter2" not in str(refusal.value)


def brokers_known_to(address):
    options = {"bootstrap_servers": address, "bootstrap_timeout_ms": 5000, "request_timeout_ms": 5000}
    with suppress(errors.KafkaError), closing(KafkaAdminClient(**options)) as admin:
        return len(admin.describe_cluster()["brokers"])
    return 0


@pytest.fixture(scope="module")
def three_brokers(tmp_path_factory):
    with running_cluster(tmp_path_factory.mktemp("three"), 3) as cluster:
        # A broker may report that it has started before it has heard of the others.
        assert wait_for(lambda: all(brokers_known_to(each) == 3 for each in cluster.bootstrap.split(",")), 90)
        yield cluster


@pytest.mark.kafka
@pytest.mark.slow
def test_too_few_replicas_in_sync_are_refused_in_an_empty_store_and_reported_in_a_used_one(three_brokers, caplog):
    url = f"kafka://{three_brokers.bootstrap}/weak"
    fault = "weak.indexledger.ledger: min.insync.replicas is 1 with a replication factor of 3, and must be at least 2"

    def refusal():
        # The setting is left at 1 here, so only the topic's real replication factor can give the fault away.
        try:
            KafkaLog.open(url).close()
        except LogError as error:
            return str(error)
        return ""

    settings = Settings.load(
        kafka_bootstrap=three_brokers.bootstrap, kafka_namespace="weak", kafka_replication_factor=3
    )
    with closing(KafkaLog(settings)) as log:
        assert not refusal()
        configure(log, LEDGER, min_insync_replicas="1")
        assert wait_for(lambda: fault in refusal(), 30)
        log.send([Outgoing(JOURNAL, "", b"history")])
    assert wait_for(lambda: not refusal() and fault in caplog.text, 30)


@pytest.mark.kafka
@pytest.mark.slow
def test_three_brokers_survive_the_loss_of_the_ledgers_leader(three_brokers, monkeypatch):
    monkeypatch.setenv("INDEXLEDGER_KAFKA_REPLICATION_FACTOR", "3")
    with closing(KafkaLog.open(f"kafka://{three_brokers.bootstrap}")) as log:
        log.claim("a")
        write(log, "a", b"before")
        assert values(log) == [b"before"]
        with admin(log) as client:
            leader = client.describe_topics([LEDGER])[0]["partitions"][0]["leader_id"]
        three_brokers.brokers[leader - 1].kill()
        write(log, "a", b"after")
        assert values(log) == [b"before", b"after"]
