"""Only an action that the journal has can be cancelled."""

import pytest

from indexledger.eventlog import topics
from indexledger.eventlog.messages import Receipt
from indexledger.eventlog.sqlite import SqliteLog
from tests.corporate_actions.test_service import EVENT, Office, row, submission
from tests.support.notices import dividend


@pytest.fixture
def office(tmp_path):
    log = SqliteLog(tmp_path / "store")
    yield Office(log)
    log.close()


@pytest.mark.parametrize("with_notice", [False, True])
@pytest.mark.parametrize("name", ["RWO", f"{EVENT}0"])
def test_an_unknown_action_is_refused_with_all_that_came_with_it(office, name, with_notice):
    office.submit(actions=[row(1)], **({"first": dividend("2,")} if with_notice else {}))
    history = office.history()
    (problem,) = office.submit(cancelled=("ROW", name)).problems
    assert (problem.file, name in problem.cause) == ("cancelled_actions", True)
    assert office.history() == history


def test_a_repeat_is_answered_as_before_and_a_second_cancellation_is_refused(office):
    office.submit(actions=[row(1)])
    for _ in range(2):
        office.send(submission(cancelled=("ROW",)), "cancel")
        office.pump()
    answers = [each.problems for each in office.read(topics.RECEIPTS, Receipt) if each.submission == "cancel"]
    assert answers == [(), ()]
    assert office.submit(cancelled=("ROW",)).problems
    assert office.history() == [("ROW", 1), ("ROW", None)]


def test_the_action_of_a_notice_can_be_cancelled(office):
    office.submit(first=dividend("2,"))
    assert office.submit(cancelled=(EVENT,)).problems == ()
    assert office.history() == [(EVENT, 2), (EVENT, None)]
