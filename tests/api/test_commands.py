"""Commands, on an index of two companies that starts at 1,000 with half in each."""

import datetime as dt
import os
import time
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack, closing
from decimal import Decimal
from textwrap import dedent

import pytest

from indexledger.client import Client, Refused
from indexledger.eventlog import topics
from indexledger.eventlog.api import LogError
from indexledger.eventlog.chain import unseal
from indexledger.eventlog.sqlite import SqliteLog
from indexledger.host.store import Store, open_store
from indexledger.publisher.api import limits
from indexledger.publisher.service import Publisher
from indexledger.v1.journal_pb2 import JournalEntry
from tests.support import notices
from tests.support.api import eventually, fails, served, status_of, write_tokens
from tests.support.feeds import SMALLEST_INDEX
from tests.support.stack import running_stack

ROLES = {"alice": "operator", "bob": "operator", "rita": "reader"}


def prices(*days):
    rows = (f"2024-01-{day:02},{id},{close}\n" for day, *closes in days for id, close in zip("AB", closes, strict=True))
    return {"prices.csv": "date,id,close\n" + "".join(rows)}


FEED = {"indices/mine.toml": dedent(SMALLEST_INDEX.format("2024-01-08")), **prices((8, 100, 50), (9, 110, 50))}
CORRECTION = prices((9, 120, 50))
SPLIT = {"action_id": "S1", "id": "A", "type": "split", "date": dt.date(2024, 1, 10), "new": 2, "old": Decimal(1)}
SET_PRICE = {"date": "2024-01-10", "index": "*", "decision": "set_price", "id": "B", "value": 60, "reason": "misprint"}


class Office:
    """A server with tokens, and a client for each of their holders."""

    def __init__(self, folder, redis_url):
        self.store, self.tokens_file, self._redis_url = folder / "store", folder / "tokens", redis_url
        self.tokens = write_tokens(self.tokens_file, **ROLES)
        self.running = ExitStack()

    def restart(self):
        self.running.close()
        enter = self.running.enter_context
        address = enter(served(self.store, grpc_tokens_file=self.tokens_file, redis_url=self._redis_url))
        self.alice, self.bob, self.rita = (enter(Client(address, token=self.tokens[name])) for name in ROLES)

    def levels(self):
        return [each.level for each in self.rita.levels("MYEW")]

    def journal(self):
        with closing(SqliteLog(self.store)) as log:
            return [JournalEntry.FromString(unseal(each.value).content) for each in log.read(topics.JOURNAL)]

    def authors(self):
        return [(each.submitted.by, each.submitted.approved_by) for each in self.journal() if each.submitted.by]


@pytest.fixture
def office(tmp_path, redis_url):
    office = Office(tmp_path, redis_url)
    with office.running:
        office.restart()
        office.first = office.alice.submit("first", FEED, close=True, launch="MYEW")
        yield office


def test_a_command_answers_after_the_commit_and_a_repeat_adds_nothing(office):
    journal = office.journal()
    assert (office.first.outcome, office.first.calculated) == ("committed", True)
    assert (office.first.journal_position, office.first.through) == (len(journal), dt.date(2024, 1, 9))
    assert (office.levels(), office.rita.indices().ledger_position) == ([1000, 1050], office.first.ledger_position)
    office.restart()
    assert office.alice.submit("first", FEED, close=True, launch="MYEW").outcome == "committed"
    with fails("ALREADY_EXISTS", "the key first has been used"):
        office.alice.submit("first", prices((10, 1, 1)), close=True)
    assert office.alice.submit("", prices((10, 1, 1)), close=True, dry_run=True).outcome == "would_commit"
    assert office.journal() == journal


def test_actions_and_decisions_take_effect_under_the_callers_name(office):
    wrong = SPLIT | {"action_id": "S2", "id": "B"}
    office.alice.submit("actions", actions=[SPLIT, wrong])
    office.alice.submit("cancel", cancelled_actions=["S2"])
    office.bob.submit("decision", decisions=[SET_PRICE])
    office.alice.submit("day", prices((10, 60, 6)), close=True)
    assert office.levels() == [1000, 1050, 1200]
    assert [by for by, _ in office.authors()] == ["alice", "alice", "alice", "bob", "alice"]
    assert [row.by for entry in office.journal() for row in entry.rows.added.decisions] == ["bob"]
    explained = office.rita.explain("level", "MYEW")
    assert {each["id"]: Decimal(each["points"]["total"]) for each in explained.data["contributions"]} == {
        "A": 50,
        "B": 100,
    }
    assert "action S1" in office.rita.explain("divisor", "MYEW", "2024-01-10").text
    assert office.rita.explain("review", "MYEW", company="a").data["included"] is True


def test_a_notice_becomes_an_action(office):
    """A split of A, two for one, on the 10th."""
    listed = {"instruments.csv": f"id,isin\nA,{notices.ALPHA}\nB,{notices.BETA}\n"}
    terms = notices.option("SECU", notices.shares(notices.ALPHA, ":92D::NEWO//2,/1,"))
    files, sent = listed | prices((10, 60, 50)), {"split.txt": notices.mt564("SPLF", terms)}
    for _ in range(2):
        office.alice.submit("day", files, notices=sent, close=True)
    assert (office.levels(), len(office.authors())) == ([1000, 1050, 1100], 2)


def test_nobody_acts_in_anothers_name(office):
    decisions = {"decisions.csv": "date,index,decision,id,value,by,reason\n2024-01-10,*,set_price,B,60,bob,misprint\n"}
    with fails("PERMISSION_DENIED", "cannot act as another"):
        office.alice.submit("k", actions=[SPLIT], by="bob")
    with fails("INVALID_ARGUMENT", "decisions, row 1, column by: alice cannot enter a decision in the name of bob"):
        office.alice.submit("k", decisions=[SET_PRICE | {"by": "bob"}])
    with fails("INVALID_ARGUMENT", "decisions.csv, row 2, column by: alice cannot"):
        office.alice.submit("k", decisions)
    office.bob.submit("own", decisions)
    assert office.alice.submit("whole-feed", FEED | decisions).outcome == "committed"


def test_a_refusal_has_every_problem_and_changes_nothing(office):
    journal = office.journal()
    bad = {"prices.csv": "date,id,close\n" + "".join(f"2024-01-10,{'É' * 9}{n},-{n + 1}\n" for n in range(15))}
    actions = [SPLIT | {"action_id": f"S{n}", "new": "deux ½"} for n in range(300)] + [SPLIT | {"date": None}]
    with pytest.raises(Refused, match="more lines: a dry run lists them all") as caught:
        office.alice.submit("bad", bad, actions=actions, close=True)
    places = {(each.file, each.row, each.column) for each in caught.value.result.problems}
    assert places >= {("prices.csv", row, "close") for row in range(2, 17)}
    assert places >= {("actions", row, "new") for row in range(1, 301)} | {("actions", 301, "date")}
    for name in ("../prices.csv", "/prices.csv", "", "a//b.csv"):
        with fails("INVALID_ARGUMENT", "is not a name inside a feed folder"):
            office.alice.submit("name", {name: "x"})
    with fails("INVALID_ARGUMENT", "notice.txt"):
        office.alice.submit("notice", notices={"notice.txt": "not a notice"})
    for key in ("", "a#b", "k" * 129):
        with fails("INVALID_ARGUMENT", "idempotency_key"):
            office.alice.submit(key, close=True)
    with fails("INVALID_ARGUMENT", "nothing to submit"):
        office.alice.submit("empty")
    with fails("RESOURCE_EXHAUSTED", str(limits.REQUEST_BYTES)):
        office.alice.submit("large", {"prices.csv": bytes(limits.REQUEST_BYTES)})
    assert office.journal() == journal


def restate_with_approval(alice, bob, rita):
    with pytest.raises(Refused, match="2024-01-09 MYEW: 1050") as caught:
        alice.submit("no-reason", CORRECTION)
    assert caught.value.status == "FAILED_PRECONDITION"
    assert alice.submit("", CORRECTION, restate="wrong close", dry_run=True).outcome == "would_need_approval"
    proposed = alice.submit("fix", CORRECTION, restate="wrong close")
    assert (proposed.outcome, [(each.old, each.new) for each in proposed.moves]) == (
        "awaiting_approval",
        [(1050, 1100)],
    )
    assert alice.submit("fix", CORRECTION, restate="wrong close") == proposed
    (shown,) = bob.proposals()
    assert (shown.by, shown.reason, shown.preview) == ("alice", "wrong close", proposed)
    assert shown.contents[0].startswith("prices.csv sha256:")
    for other in (alice, rita):
        with fails("PERMISSION_DENIED"):
            other.approve(proposed.proposal_id)
    assert rita.levels("MYEW")[-1].level == 1050
    approved = bob.approve(proposed.proposal_id)
    assert (approved.outcome, bob.approve(proposed.proposal_id), bob.proposals()) == ("committed", approved, [])
    assert alice.submit("fix", CORRECTION, restate="wrong close").outcome == "committed"
    assert [each.levels("MYEW")[-1].level for each in (rita, rita.view(first_published=True))] == [1100, 1050]


def test_a_restatement_needs_a_second_operator(office):
    restate_with_approval(office.alice, office.bob, office.rita)
    office.restart()
    assert office.alice.submit("fix", CORRECTION, restate="wrong close").outcome == "committed"
    assert office.authors() == [("alice", ""), ("alice", "bob")]


def test_an_approval_is_of_exactly_what_was_previewed(office):
    replaced = office.alice.submit("fix", prices((9, 130, 50)), restate="wrong close")
    stale = office.alice.submit("fix", prices((8, 50, 50)), restate="wrong close")
    with fails("NOT_FOUND", "been replaced"):
        office.bob.approve(replaced.proposal_id)
    office.bob.submit("day", prices((10, 100, 50)), close=True)
    with fails("ABORTED", "its effect has changed"):
        office.bob.approve(stale.proposal_id)
    again = office.alice.submit("fix", CORRECTION, restate="wrong close")
    office.restart()
    assert office.alice.submit("fix", CORRECTION, restate="wrong close").proposal_id == again.proposal_id
    office.tokens_file.write_text(office.tokens_file.read_text().replace("alice operator", "alice reader"))
    eventually(lambda: status_of(office.alice.proposals) == "PERMISSION_DENIED")
    with fails("FAILED_PRECONDITION", "no longer an operator"):
        office.bob.approve(again.proposal_id)
    assert office.levels() == [1000, 1050, 1000]


def test_a_proposal_and_its_approval_survive_a_restart(office):
    proposed = office.alice.submit("fix", CORRECTION, restate="wrong close")
    shown, journal = office.bob.proposals(), office.journal()
    office.restart()
    assert (office.bob.proposals(), office.journal()) == (shown, journal)
    approved = office.bob.approve(proposed.proposal_id)
    office.restart()
    assert (office.bob.approve(proposed.proposal_id), office.bob.proposals()) == (approved, [])
    assert (office.levels(), office.authors()[1:]) == ([1000, 1100], [("alice", "bob")])
    folder = office.store.with_name("store.proposals")
    assert (folder.stat().st_mode & 0o777, [path.suffix for path in folder.iterdir()]) == (0o700, [".receipt"])


@pytest.mark.parametrize("suffix", [".proposal", ".submission"])
def test_a_damaged_proposal_is_not_approved_and_can_be_made_again(office, suffix):
    name = office.alice.submit("fix", CORRECTION, restate="wrong close").proposal_id
    office.store.with_name("store.proposals").joinpath(name + suffix).write_bytes(b"\xff")
    for unknown in (name, "../store", ""):
        with fails("NOT_FOUND"):
            office.bob.approve(unknown)
    assert (office.bob.proposals(), office.levels()) == ([], [1000, 1050])
    office.alice.submit("fix", CORRECTION, restate="wrong close")
    assert office.bob.approve(name).outcome == "committed"


def test_calculated_means_that_the_latest_level_is_the_new_one(office, monkeypatch):
    handle = Publisher.handle

    def slowly(publisher, records):
        time.sleep(0.3)
        return handle(publisher, records)

    monkeypatch.setattr(Publisher, "handle", slowly)
    assert office.bob.approve(office.alice.submit("fix", CORRECTION, restate="wrong close").proposal_id).calculated
    assert office.rita.latest("MYEW").level == 1100
    assert office.alice.submit("day", prices((10, 140, 50)), close=True).calculated
    assert office.rita.latest("MYEW").level == 1200


def test_an_approval_whose_answer_was_lost_can_be_repeated(office, monkeypatch):
    proposed = office.alice.submit("fix", CORRECTION, restate="wrong close")
    submit = Store.submit

    def lose_the_answer(store, submission, key=None):
        receipt = submit(store, submission, key)
        if submission.approved_by:
            raise LogError("no answer")
        return receipt

    with monkeypatch.context() as patched, fails("UNAVAILABLE"):
        patched.setattr(Store, "submit", lose_the_answer)
        office.bob.approve(proposed.proposal_id)
    assert office.bob.approve(proposed.proposal_id).outcome == "committed"
    assert (office.levels(), office.authors()[1:]) == ([1000, 1100], [("alice", "bob")])


def test_commands_files_and_proposals_are_limited(office, monkeypatch):
    with fails("RESOURCE_EXHAUSTED", "up to 5000 files"):
        office.alice.submit("many", {f"{n}.csv": "" for n in range(5001)})
    monkeypatch.setattr(limits, "PROPOSALS", 1)
    office.alice.submit("lapses", CORRECTION, restate="wrong close")
    lapsed, a_day_ago = list(office.store.with_name("store.proposals").iterdir()), time.time() - 24 * 3600
    for path in lapsed:
        os.utime(path, (a_day_ago, a_day_ago))
    office.alice.submit("waits", CORRECTION, restate="wrong close")
    assert [path.exists() for path in lapsed] == [False, False]
    with fails("RESOURCE_EXHAUSTED", "proposals wait already"):
        office.alice.submit("too-many", CORRECTION, restate="wrong close")
    with ThreadPoolExecutor(9) as pool, open_store(str(office.store)) as other_run, other_run.exclusive():
        calls = [pool.submit(status_of, lambda: office.bob.submit("k", close=True)) for _ in range(9)]
        assert next(as_completed(calls)).result() == "RESOURCE_EXHAUSTED"
    assert sorted(call.result() for call in calls) == ["OK"] * 8 + ["RESOURCE_EXHAUSTED"]


def test_without_tokens_the_author_is_marked_and_nothing_is_restated(office):
    with served(office.store) as address, Client(address) as client:
        client.submit("day", prices((10, 100, 50)), close=True, by="carol", restate="not needed")
        with fails("FAILED_PRECONDITION", "needs two authenticated operators"):
            client.submit("fix", CORRECTION, restate="wrong close")
    assert office.authors()[1:] == [("carol (unauthenticated)", "")]


@pytest.mark.slow
def test_the_real_stack_on_kafka(broker, tmp_path):
    tokens = write_tokens(tmp_path / "tokens", **ROLES)
    with running_stack(broker, tmp_path / "stack", grpc_tokens_file=tmp_path / "tokens") as stack, ExitStack() as held:
        alice, bob, rita = (held.enter_context(Client(stack.grpc_address, token=tokens[name])) for name in ROLES)
        levels = rita.stream()
        first = alice.submit("first", FEED, actions=[SPLIT], close=True, launch=True)
        assert alice.submit("first", FEED, actions=[SPLIT], close=True, launch=True).journal_hash == first.journal_hash
        eventually(lambda: rita.indices())
        restate_with_approval(alice, bob, rita)
        assert [(each.status, each.level) for each in (next(levels), next(levels), next(levels))] == [
            ("closing", 1000),
            ("closing", 1050),
            ("restated", 1100),
        ]
        stack["publisher"].kill()
        stack.start()
        eventually(lambda: alice.submit("day", prices((10, 70, 50)), close=True))
        assert (next(levels).level, eventually(lambda: rita.latest("MYEW").sequence == 4)) == (1200, True)
        waiting = alice.submit("second-fix", prices((9, 130, 50)), restate="wrong again")
        stack["publisher"].kill()
        stack.start()
        assert eventually(lambda: bob.approve(waiting.proposal_id).calculated)
        assert (rita.levels("MYEW")[1].level, next(levels).level) == (1150, 1150)
        stack["publisher"].stop()
        assert not any(token in stack["publisher"].log.read_text() for token in tokens.values())
