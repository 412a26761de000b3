"""What Kafka forgets or closes after days or minutes, on a broker that does so after a second or two."""

import signal
import time
from contextlib import closing, suppress

import pytest
from kafka import TopicPartition, errors

from deploy.processes import wait_for
from indexledger.calculator.live.progress import latest_progress
from indexledger.eventlog import topics
from indexledger.eventlog.api import Fenced, LogError, Outgoing
from indexledger.eventlog.kafka.log import KafkaLog
from indexledger.eventlog.reading import last_record
from indexledger.eventlog.topics import LEDGER, TICKS
from tests.deploy.commands import run, small_feed
from tests.log.clients import admin, configure, open_transaction, producer, values, write
from tests.log.workers import echoed, tell
from tests.support.kafka import running_cluster
from tests.support.stack import running_stack

IMPATIENT = {
    "transactional.id.expiration.ms": "2000",
    "transaction.remove.expired.transaction.cleanup.interval.ms": "100",
    "producer.id.expiration.ms": "1000",
    "producer.id.expiration.check.interval.ms": "100",
    "connections.max.idle.ms": "1000",
    "log.retention.check.interval.ms": "100",
    "log.initial.task.delay.ms": "0",
}


@pytest.fixture(scope="module")
def broker(tmp_path_factory):
    """Takes the place of the session's broker under `kafka_url` and `kafka_log`."""
    with running_cluster(tmp_path_factory.mktemp("impatient"), properties=IMPATIENT) as cluster:
        yield cluster


@pytest.fixture
def successor(kafka_url):
    with closing(KafkaLog.open(kafka_url)) as log:
        yield log


def await_expiry(log, stream="a"):
    """Until the broker knows neither the stream's transactional id nor any producer of the ledger and the ticks."""

    def is_forgotten():
        with suppress(errors.KafkaConnectionError), admin(log) as client:
            known = {each.transactional_id for listed in client.list_transactions().values() for each in listed}
            partitions = [TopicPartition(log.cluster.topic(topic), 0) for topic in (LEDGER, TICKS)]
            producers = [each.active_producers for each in client.describe_producers(partitions).values()]
            return log.cluster.transactional_id(stream) not in known and not any(producers)

    assert wait_for(is_forgotten, 60)


def test_idle_writers_and_readers_carry_on_and_write_each_record_once(kafka_log):
    kafka_log.claim("a")
    written = []
    # The first time, the writer has never written, like a review engine before its first review.
    for value in (b"first", b"second", b"third"):
        await_expiry(kafka_log)
        write(kafka_log, "a", value, value.upper())
        kafka_log.send([Outgoing(TICKS, "", value), Outgoing(TICKS, "", value.upper())])
        written += [value, value.upper()]
        assert values(kafka_log) == values(kafka_log, TICKS) == written


@pytest.mark.parametrize("successor_writes", [[], [b"successor"]])
def test_a_replaced_writer_stays_fenced_after_the_id_has_expired(kafka_log, successor, successor_writes):
    kafka_log.claim("a")
    write(kafka_log, "a", b"first")
    successor.claim("a")
    write(successor, "a", *successor_writes)
    await_expiry(kafka_log)
    for _ in range(2):
        with pytest.raises(Fenced):
            write(kafka_log, "a", b"stale")
    write(successor, "a", b"last")
    assert values(successor) == [b"first", *successor_writes, b"last"]


def test_a_writer_replaced_after_the_id_has_expired_does_not_disturb_its_successor(kafka_log, successor):
    kafka_log.claim("a")
    await_expiry(kafka_log)
    successor.claim("a")
    with pytest.raises(Fenced):
        write(kafka_log, "a", b"stale")
    write(successor, "a", b"successor")
    assert values(successor) == [b"successor"]


def test_a_successor_that_records_no_claim_is_not_fenced_either(kafka_log):
    """As a service of release 0.1.0 would be."""
    kafka_log.claim("a")
    await_expiry(kafka_log)
    with open_transaction(kafka_log, "a", LEDGER, b"successor") as older:
        with pytest.raises(Fenced):
            write(kafka_log, "a", b"stale")
        older.commit_transaction()
    assert values(kafka_log) == [b"successor"]


def test_a_takeover_in_the_middle_of_a_renewal_is_noticed(kafka_log, successor, monkeypatch):
    kafka_log.claim("a")
    await_expiry(kafka_log)
    writer = kafka_log._writers["a"]
    register = writer._register

    def overtaken():
        successor.claim("a")
        write(successor, "a", b"successor")
        register()

    monkeypatch.setattr(writer, "_register", overtaken)
    with pytest.raises(Fenced):
        write(kafka_log, "a", b"stale")
    assert values(successor) == [b"successor"]


def test_a_commit_whose_answer_was_lost_until_the_id_expired_is_not_written_again(kafka_log, monkeypatch):
    kafka_log.claim("a")
    client = kafka_log._writers["a"]._producer
    commit = client.commit_transaction

    def commit_and_ask_again_too_late():
        commit()
        await_expiry(kafka_log)
        client.begin_transaction()
        client._transaction_manager._transaction_started = True
        commit()

    monkeypatch.setattr(client, "commit_transaction", commit_and_ask_again_too_late)
    with pytest.raises(LogError, match="InvalidProducerIdMapping"):
        write(kafka_log, "a", b"once")
    assert values(kafka_log) == [b"once"]


def test_an_idle_service_carries_on_and_the_one_it_replaced_ends(kafka_log, launch):
    tell(kafka_log, b"before")
    first = launch().ready()
    first.signal(signal.SIGSTOP)
    second = launch().ready()
    await_expiry(kafka_log)
    # The replaced service is the first to meet the expired id.
    second.signal(signal.SIGSTOP)
    tell(kafka_log, b"after")
    first.signal(signal.SIGCONT)
    assert first.exit_status(60) == 1
    assert first.lines()[-1]["error"] == "Fenced"
    second.signal(signal.SIGCONT)
    assert echoed(kafka_log, 2) == [b"before", b"after"]
    assert second.pid


def expire_ticks(log):
    """Kafka's own retention deletes every tick that there is now."""
    end = log.end(TICKS)
    configure(log, TICKS, retention_ms="1")
    assert wait_for(lambda: log.start(TICKS) == end, 60)
    configure(log, TICKS, retention_ms=str(30 * 24 * 3600 * 1000))


def test_a_read_from_an_expired_offset_gives_what_is_left(kafka_log):
    tell(kafka_log, b"old", b"older")
    assert values(kafka_log, TICKS) == [b"old", b"older"]
    expire_ticks(kafka_log)
    assert values(kafka_log, TICKS) == values(kafka_log, TICKS, 1, wait=0.1) == []
    assert last_record(kafka_log, TICKS) is None
    tell(kafka_log, b"new")
    assert [(record.offset, record.value) for record in kafka_log.read(TICKS, 1)] == [(2, b"new")]


def test_a_tick_with_an_old_timestamp_is_kept_from_its_arrival(kafka_log):
    with producer(kafka_log) as outsider:
        stamped = outsider.send(kafka_log.cluster.topic(TICKS), b"of 1970", timestamp_ms=1).get(30).timestamp
    assert stamped / 1000 == pytest.approx(time.time(), abs=600)


def test_a_service_whose_unread_ticks_expire_says_so_and_recovers(kafka_log, launch):
    worker = launch().ready()
    worker.signal(signal.SIGSTOP)
    # A fetch that was already waiting may bring the first of these, but not the second.
    tell(kafka_log, b"first")
    tell(kafka_log, b"missed")
    expire_ticks(kafka_log)
    worker.signal(signal.SIGCONT)
    assert worker.exit_status(60) == 1
    assert "Kafka no longer has indexledger.ticks at offset" in worker.lines()[-1]["message"]

    worker.launch().ready()
    assert " to 1 of indexledger.ticks have expired" in worker.log.read_text()
    tell(kafka_log, b"new")
    assert wait_for(lambda: values(kafka_log, topics.INTRADAY)[-1:] == [b"new"], 60)


@pytest.mark.slow
def test_the_whole_stack_carries_on_after_everything_has_expired(broker, tmp_path):
    feed = small_feed(tmp_path / "feed")
    with running_stack(broker, tmp_path / "stack") as stack, closing(KafkaLog.open(stack.url)) as log:
        for stream in ("reference-data", "corporate-actions", "review-engine", "calculator.live", "publisher"):
            await_expiry(log, stream)
        assert run(feed, stack.url, tmp_path / "kafka") == run(feed, tmp_path / "store", tmp_path / "embedded")
        assert wait_for(lambda: values(log, topics.LEVELS), 60)

        def opening():
            return next((each for each in latest_progress(log) if each.date and each.journal_position), None)

        assert wait_for(opening, 60)
        assert [name for name, service in stack.services.items() if not service.pid] == []

        # The opening of the next session is a tick, so a restarted calculator has to write it again.
        stack["calculator"].stop()
        before = opening()
        expire_ticks(log)
        stack["calculator"].launch()
        assert wait_for(lambda: (now := opening()) and now.opening_offset >= log.start(TICKS), 60)
        assert opening().date == before.date
