"""The service beside the real reference data, on the embedded log."""

import datetime as dt
import random
from contextlib import closing
from decimal import Decimal

import pytest

from indexledger.corporate_actions.service import CorporateActions
from indexledger.eventlog import parts, topics
from indexledger.eventlog.api import Fenced, Outgoing
from indexledger.eventlog.chain import JournalReader
from indexledger.eventlog.codec import decode, encode
from indexledger.eventlog.messages import Document, Part, Receipt, Rejection, Request, Rows, Submission
from indexledger.eventlog.sqlite import SqliteLog
from indexledger.host.embedded import EmbeddedHost
from indexledger.iso.messages import read_statuses
from indexledger.methodology.model.rows import Action, Instrument, Tables
from indexledger.reference_data.service import ReferenceData
from tests.support.notices import ALPHA, BETA, dividend, mt564, seev039

LISTING = Instrument("A", isin=ALPHA)
EVENT = f"notice:{ALPHA}:EV1"
SECOND = dividend("2,", function="REPL", seme="M2", previous="M1")
THIRD = dividend("3,", function="REPL", seme="M3", previous="M2")


def row(amount, action_id="ROW"):
    return Action(action_id, "A", "dividend", dt.date(2024, 1, 10), Decimal(amount))


def submission(instruments=(LISTING,), actions=(), cancelled=(), request=None, **notices):
    return Submission(
        by="tester",
        request=request or Request(),
        tables=Tables(instruments=tuple(instruments), actions=tuple(actions)),
        notices=tuple(Document(*each) for each in notices.items()),
        cancelled_actions=cancelled,
    )


class Office:
    def __init__(self, log):
        self.log, self.count = log, 0

    def send(self, content, identifier=None):
        self.count += 1
        self.log.send(parts.records(identifier or f"s{self.count}", content))

    def publish(self, *messages):
        self.log.send([Outgoing(topics.ISO_NOTICES, "", message) for message in messages])

    def pump(self):
        EmbeddedHost(self.log, [CorporateActions(), ReferenceData()]).pump()

    def submit(self, **fields):
        self.send(submission(**fields))
        self.pump()
        return next(each for each in self.read(topics.RECEIPTS, Receipt) if each.submission == f"s{self.count}")

    def read(self, topic, kind):
        return [decode(kind, record.value) for record in self.log.read(topic)]

    def history(self):
        """Each change to an action: its id, and its amount or None."""
        reader = JournalReader()
        bodies = [reader.accept(record.value).body for record in self.log.read(topics.JOURNAL)]
        return [
            (action.action_id, action.amount if table is body.added else None)
            for body in bodies
            if isinstance(body, Rows)
            for table in (body.withdrawn, body.added)
            for action in table.actions
        ]

    def states(self):
        return [status.state for status in read_statuses(self.log).values()]

    def kept(self):
        return [record for topic in topics.PERMANENT for record in self.log.read(topic)]


@pytest.fixture
def office():
    with closing(SqliteLog(None)) as log:
        yield Office(log)


def test_a_folder_that_grows_day_by_day(office):
    folder = {}
    for name, message in (("new", dividend()), ("second", SECOND), ("end", seev039())):
        folder[name] = message
        assert office.submit(**folder).problems == ()
        office.log.forget_transient()
        before = office.kept()
        assert office.submit(**folder).entries == 0
        assert office.kept() == before
    assert office.history() == [(EVENT, Decimal("1.5")), (EVENT, 2), (EVENT, None)]
    assert office.states() == ["superseded", "superseded", "cancelled"]


def test_an_old_message_given_later_changes_nothing(office):
    office.submit(second=SECOND)
    office.submit(new=dividend())
    assert (office.history(), office.states()) == ([(EVENT, 2)], ["applied", "superseded"])


def test_a_file_that_is_edited_and_put_back(office):
    for amount in ("1,", "2,", "1,"):
        office.submit(file=dividend(amount))
    assert office.history() == [(EVENT, 1), (EVENT, 2), (EVENT, 1)]


def test_a_repeat_under_a_name_that_is_used_for_every_message_changes_nothing(office):
    first, second = dividend("1,", function="REPL"), dividend("2,", function="REPL", seme="M2")
    for message in (first, second, first):
        office.submit(file=message)
    assert office.history() == [(EVENT, 1), (EVENT, 2)]


@pytest.mark.parametrize(
    ("fields", "problem"),
    [
        ({"request": Request(dry_run=True)}, None),
        ({"actions": [row(-1)]}, "action ROW, column amount: -1 is negative"),
        ({"junk": b"junk"}, "junk: it is neither an MT564 (there is no :16R:GENL) nor XML"),
        ({"cancelled": (EVENT,)}, f"{EVENT} is both given in a notice and cancelled"),
    ],
)
def test_a_dry_run_or_a_refusal_keeps_nothing(office, fields, problem):
    receipt = office.submit(new=dividend(), early=dividend(reference="EV2", status="PREC"), **fields)
    assert list(map(str, receipt.problems)) == ([problem] if problem else [])
    assert "early: notice EV2 is held: it is preliminary (PREC)" in map(str, receipt.notes)
    assert office.kept() == []


def test_a_notice_waits_for_its_listing_and_enters_with_it(office):
    receipt = office.submit(new=dividend(isin=BETA))
    assert (receipt.problems, office.history(), office.states()) == ((), [], ["held"])
    office.log.forget_transient()
    office.submit(instruments=[Instrument("B", aliases=(BETA,))])
    assert (office.history(), office.states()) == ([(f"notice:{BETA}:EV1", Decimal("1.5"))], ["applied"])
    assert len(office.read(topics.RECEIPTS, Receipt)) == 1


def test_a_change_of_isin_keeps_what_was_applied(office):
    office.submit(new=dividend())
    office.submit(instruments=[Instrument("A", isin=BETA)], new=dividend(), again=dividend(isin=BETA))
    assert (office.history(), office.states()) == ([(EVENT, Decimal("1.5"))], ["applied", "ignored"])


def test_a_row_takes_over_from_a_notice_until_it_is_withdrawn(office):
    office.submit(new=dividend())
    office.submit(actions=[row(2)])
    assert office.states() == ["held"]
    office.submit(request=Request(replace=("actions",)))
    amount = Decimal("1.5")
    assert office.history() == [(EVENT, amount), (EVENT, None), ("ROW", 2), ("ROW", None), (EVENT, amount)]


def test_an_action_that_the_operator_withdrew_returns_only_with_its_notice(office):
    office.submit(new=dividend())
    office.submit(cancelled=(EVENT,))
    office.submit()
    assert (office.history()[-1], office.states()) == ((EVENT, None), ["refused"])
    office.submit(new=dividend())
    assert (office.history()[-1], office.states()) == ((EVENT, Decimal("1.5")), ["applied"])


def test_notices_on_the_topic_enter_in_order_and_once(office):
    office.submit()
    office.publish(dividend(), b"\xff junk", SECOND, dividend(), *[mt564("INTR", reference="BOND")] * 70, seev039())
    office.pump()
    assert office.history() == [(EVENT, Decimal("1.5")), (EVENT, 2), (EVENT, None)]
    assert office.states() == ["superseded", "superseded", "ignored", "cancelled"]
    assert [(each.topic, each.offset) for each in office.read(topics.REJECTIONS, Rejection)] == [
        (topics.ISO_NOTICES, 1)
    ]


def test_a_notice_that_was_on_its_way_when_the_process_ended_is_sent_again(office):
    office.submit()
    office.publish(dividend())
    EmbeddedHost(office.log, [CorporateActions()]).pump()
    assert (office.history(), office.states()) == ([], ["pending"])
    office.log.forget_transient()
    office.submit()
    assert (office.history(), office.states()) == ([(EVENT, Decimal("1.5"))], ["applied"])


def test_submissions_that_overlap_end_on_the_latest_terms(office):
    office.submit()
    for message in (dividend(), THIRD, SECOND):
        office.send(submission(file=message))
    office.pump()
    assert [amount for _, amount in office.history()] == [Decimal("1.5"), 3, 2, 3]
    assert office.states() == ["superseded", "applied", "superseded"]


def test_garbage_is_rejected_and_its_submission_is_still_answered(office):
    data, _ = parts.records("torn", submission(actions=[row(1)]))
    torn = encode(Part("torn", parts.ACTIONS, 2, 0, 1, b"\xff"))
    office.log.send([data, *(Outgoing(topics.ACTIONS, "", value) for value in (b"\xff", data.value, torn))])
    assert office.submit(actions=[row(2)]).problems == ()
    assert [each.offset for each in office.read(topics.REJECTIONS, Rejection)] == [0, 1, 2]
    assert "the actions cannot be read" in office.read(topics.RECEIPTS, Receipt)[0].problems[0].cause
    assert office.history() == [("ROW", 2)]


def test_a_writer_that_was_taken_over_is_fenced(tmp_path):
    with closing(SqliteLog(tmp_path / "store")) as log, closing(SqliteLog(tmp_path / "store")) as other:
        frozen = EmbeddedHost(log, [CorporateActions()])
        Office(other).submit(new=dividend())
        Office(log).publish(SECOND)
        with pytest.raises(Fenced):
            frozen.pump()


def disturbed(office, seed):
    """Both services take random batches from random topics, and the one under test is killed at random."""
    chance, log = random.Random(seed), office.log
    services = [CorporateActions(), ReferenceData()]
    positions = [dict(service.recover(log)) for service in services]
    while ready := [(n, topic) for n in (0, 1) for topic, start in positions[n].items() if start < log.end(topic)]:
        number, topic = chance.choice(ready)
        batch = list(log.read(topic, positions[number][topic]))[: chance.randint(1, 3)]
        positions[number][topic] = batch[-1].offset + 1
        for commit in services[number].handle(batch):
            fate = chance.random() if number == 0 else 1
            if fate > 0.2:
                log.append(commit)
            if fate < 0.5:
                services[0] = CorporateActions()
                positions[0] = dict(services[0].recover(log))
                break


def busy_day(seed, monkeypatch):
    monkeypatch.setattr(parts, "CHUNK_BYTES", 400)
    with closing(SqliteLog(None)) as log:
        office = Office(log)
        office.submit()
        office.publish(dividend(), b"junk", SECOND)
        first = parts.records("one", submission(third=THIRD, early=dividend(reference="EV2", status="PREU")))
        second = parts.records("two", submission(instruments=[Instrument("B", isin=BETA)], beta=dividend(isin=BETA)))
        log.send(first[:-1] + second + first[-1:])
        office.pump() if seed is None else disturbed(office, seed)
        sent = sorted((each.submission, each.section, each.number) for each in office.read(topics.SUBMISSIONS, Part))
        assert len(set(sent)) == len(sent)
        states = {status.digest: status.state for status in read_statuses(log).values()}
        return sent, office.history(), states, office.read(topics.REJECTIONS, Rejection)


def test_kills_and_the_order_of_reading_lose_nothing_and_double_nothing(monkeypatch):
    calm = busy_day(None, monkeypatch)
    assert [amount for _, amount in calm[1]] == [Decimal("1.5"), 2, Decimal("1.5"), 3]
    assert sorted(calm[2].values()) == ["applied", "applied", "held", "superseded", "superseded"]
    for seed in range(25):
        assert busy_day(seed, monkeypatch) == calm, seed
