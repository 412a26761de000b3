"""The service as a Faust worker on a real broker, killed while it waits for reference data."""

from contextlib import closing
from decimal import Decimal

import pytest

from indexledger.eventlog import topics
from indexledger.eventlog.kafka.log import KafkaLog
from indexledger.eventlog.messages import Part, Rejection
from indexledger.host.embedded import EmbeddedHost
from indexledger.reference_data.service import ReferenceData
from tests.corporate_actions.test_service import EVENT, SECOND, THIRD, Office, submission
from tests.support.notices import dividend
from tests.support.stack import Stack


@pytest.mark.slow
@pytest.mark.timeout(120)
def test_a_killed_worker_loses_nothing_and_doubles_nothing(broker, tmp_path):
    stack = Stack(broker, tmp_path)
    worker = stack.add("corporate-actions")
    with closing(KafkaLog.open(stack.url)) as log:
        office = Office(log)
        reference_data = EmbeddedHost(log, [ReferenceData()])
        try:
            office.send(submission(new=dividend()))
            sent = log.end(topics.SUBMISSIONS)
            worker.launch()
            assert next(log.read(topics.SUBMISSIONS, sent, wait=60)).key == "s1"
            worker.kill()
            reference_data.pump()
            office.publish(SECOND, b"junk", SECOND, THIRD)
            worker.launch()
            while office.states() != ["superseded", "superseded", "applied"]:
                reference_data.pump()
        finally:
            worker.kill()
        assert office.history() == [(EVENT, Decimal("1.5")), (EVENT, 2), (EVENT, 3)]
        assert [part.section for part in office.read(topics.SUBMISSIONS, Part)] == [0, 1, 0, 0]
        assert len(office.read(topics.REJECTIONS, Rejection)) == 1
