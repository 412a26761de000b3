"""Five processes on Kafka give what one process gives on the embedded log."""

from contextlib import closing

import pytest

from indexledger.log import topics
from indexledger.log.kafka import KafkaLog
from tests.deploy.commands import cac_40, run
from tests.support.shared import shared

pytestmark = pytest.mark.slow


def conformance():
    return [shared("conformance/feed"), "--from", "2007-10-31"]


@pytest.mark.parametrize("feed", [cac_40, conformance])
def test_the_same_bytes_and_head_hash_and_a_second_run_appends_nothing(feed, stack, tmp_path):
    head, files = run(feed(), tmp_path / "store", tmp_path / "embedded")
    assert len(head) == 64
    assert run(feed(), stack.url, tmp_path / "kafka") == (head, files)
    with closing(KafkaLog.open(stack.url)) as log:

        def history():
            return [sum(1 for _ in log.read(topic)) for topic in (topics.JOURNAL, topics.REVIEWS, topics.LEDGER)]

        before = history()
        for service in stack.services.values():
            service.kill()
        stack.start()
        assert run(feed(), stack.url, tmp_path / "again") == (head, files)
        assert history() == before
        levels = files["levels.csv"].count(b"\n") - 1
        assert sum(1 for _ in log.read(topics.LEVELS)) == levels
