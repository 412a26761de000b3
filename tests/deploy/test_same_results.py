"""Five processes on Kafka give what one process gives on the embedded log."""

from contextlib import closing

import pytest

from deploy.stack import SERVICES
from indexledger.eventlog import topics
from indexledger.eventlog.kafka.log import KafkaLog
from tests.deploy.commands import cac_40, run
from tests.support.shared import shared
from tests.support.stack import Stack

pytestmark = pytest.mark.slow


def conformance():
    return [shared("conformance/feed"), "--from", "2007-10-31"]


def history(store):
    with closing(KafkaLog.open(store)) as log:
        return {topic: sum(1 for _ in log.read(topic)) for topic in (topics.JOURNAL, topics.REVIEWS, topics.LEDGER)}


def test_the_cac_40_has_the_same_bytes_and_head_hash_and_a_second_run_appends_nothing(stack, tmp_path):
    head, files = run(cac_40(), tmp_path / "store", tmp_path / "embedded")
    assert len(head) == 64
    assert run(cac_40(), stack.url, tmp_path / "kafka") == (head, files)
    before = history(stack.url)
    for service in stack.services.values():
        service.kill()
    stack.start()
    assert run(cac_40(), stack.url, tmp_path / "again") == (head, files)
    assert history(stack.url) == before
    with closing(KafkaLog.open(stack.url)) as log:
        assert sum(1 for _ in log.read(topics.LEVELS)) == files["levels.csv"].count(b"\n") - 1


def test_so_has_the_conformance_market_with_two_calculators_and_one_can_take_over_from_both(broker, tmp_path):
    results = run(conformance(), tmp_path / "store", tmp_path / "embedded")
    stack = Stack(broker, tmp_path / "stack")
    for name in set(SERVICES) - {"calculator"}:
        stack.add(name)
    stack.add("calculator", "one", families="cac,cdp-world")
    stack.add("calculator", "other", families="cdp-eurozone,cdp-france,exporters")
    try:
        stack.start()
        assert run(conformance(), stack.url, tmp_path / "kafka") == results
        before = history(stack.url)
        for label in ("one", "other"):
            stack.services.pop(label).kill()
        stack.add("calculator")
        stack.start()
        assert run(conformance(), stack.url, tmp_path / "again") == results
        assert history(stack.url) == before
    finally:
        stack.kill()
