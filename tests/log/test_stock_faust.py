"""Why the host uses so little of Faust. If a test here fails after an upgrade, a workaround may be able to go."""

import os
import sys
from contextlib import chdir, closing
from types import SimpleNamespace

import faust
import pytest
from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer, OffsetAndMetadata, TopicPartition
from kafka.record.memory_records import MemoryRecords

from deploy.processes import Process, wait_for
from tests.support.kafka import new_namespace
from tests.support.shared import ROOT

pytestmark = pytest.mark.slow
NUMBERS = [str(number) for number in range(20)]
PLAIN = {"seek": NUMBERS[:4], "error": ["0", "raise", "2"], "take": ["0", "raise", *NUMBERS[2:10]], "in": NUMBERS}


def fill(bootstrap, prefix):
    with KafkaProducer(bootstrap_servers=bootstrap) as plain:
        for name, values in PLAIN.items():
            for value in values:
                plain.send(f"{prefix}-{name}", value.encode())
    with KafkaProducer(bootstrap_servers=bootstrap, transactional_id=prefix, retry_backoff_ms=10) as writer:
        writer.init_transactions()
        for name, value in [("aborted", "0"), *(("transactional", value) for value in NUMBERS[:5])]:
            writer.begin_transaction()
            writer.send(f"{prefix}-{name}", value.encode()).get(30)
            writer.abort_transaction() if name == "aborted" else writer.commit_transaction()
    with KafkaConsumer(bootstrap_servers=bootstrap, group_id=f"{prefix}-at_least_once") as earlier_run:
        earlier_run.commit({TopicPartition(f"{prefix}-seek", 0): OffsetAndMetadata(1, "", -1)})


@pytest.fixture(scope="module")
def stock(broker, tmp_path_factory):
    prefix, home = new_namespace(), tmp_path_factory.mktemp("faust")
    workers = [Process(guarantee, home) for guarantee in ("at_least_once", "exactly_once")]

    def saw(name, last):
        def seen():
            lines = [line.split() for line in workers[0].log.read_text().splitlines()]
            return [words[2] for words in lines if words[:2] == ["saw", name]]

        workers[0].wait_until(lambda: last in seen(), 40)
        return seen()

    def committed(name):
        group = f"{prefix}-at_least_once"
        offsets = admin.list_group_offsets(group)[group]
        return getattr(offsets.get(TopicPartition(f"{prefix}-{name}", 0)), "offset", None)

    with closing(KafkaAdminClient(bootstrap_servers=broker.bootstrap)) as admin:
        names = [*PLAIN, "aborted", "transactional", "out"]
        admin.create_topics([f"{prefix}-{name}" for name in names], wait_for_metadata=True)
        fill(broker.bootstrap, prefix)
        try:
            for worker in workers:
                command = [sys.executable, "-m", "tests.log.stock_faust", broker.bootstrap, prefix, worker.name]
                with chdir(home):
                    worker.start(command, os.environ | {"PYTHONPATH": str(ROOT)})
            yield SimpleNamespace(prefix=prefix, home=home, saw=saw, committed=committed)
        finally:
            for worker in workers:
                worker.kill()


def test_it_reads_aborted_records(stock):
    assert stock.saw("aborted", "0") == ["0"]


def test_it_overrides_a_seek_made_on_assignment_once_the_group_has_an_offset(stock):
    assert stock.saw("seek", "3") == ["1", "2", "3"]


def test_an_exception_in_an_agent_loses_the_event(stock):
    assert stock.saw("error", "2") == ["0", "2"]
    assert wait_for(lambda: stock.committed("error") == 3, 20)


def test_with_take_it_loses_the_rest_of_the_batch_too(stock):
    assert wait_for(lambda: stock.committed("take") == 10, 20)
    assert stock.saw("take", "0") == ["0"]


def test_its_commits_do_not_stall_on_transaction_markers(stock):
    """They do on stand-in brokers. Five records with a marker after each end at offset 8."""
    assert stock.saw("transactional", "4") == NUMBERS[:5]
    assert wait_for(lambda: stock.committed("transactional") == 9, 20)


def test_exactly_once_sends_outside_any_transaction(stock, broker):
    with KafkaConsumer(bootstrap_servers=broker.bootstrap, consumer_timeout_ms=30_000) as consumer:
        consumer.assign([TopicPartition(f"{stock.prefix}-out", 0)])
        consumer.seek_to_beginning()
        assert [next(consumer).value.decode() for _ in NUMBERS] == NUMBERS
    segment = next((broker.brokers[0].log.parents[1] / "kafka/data" / f"{stock.prefix}-out-0").glob("*.log"))
    records = MemoryRecords(segment.read_bytes())
    batches = list(iter(records.next_batch, None))
    assert batches and not any(batch.is_transactional for batch in batches)


def test_it_writes_under_the_working_directory(stock):
    stock.saw("aborted", "0")
    assert (stock.home / f"{stock.prefix}-at_least_once-data").is_dir()


def test_it_would_serve_on_every_interface_and_declare_eight_partitions():
    conf = faust.App("stock").conf
    assert (conf.web_enabled, conf.web_bind, conf.web_port, conf.topic_partitions) == (True, "0.0.0.0", 6066, 8)
