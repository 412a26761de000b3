"""What went out on the public topics is compared with the ledger."""

import copy
import gzip
import json
from contextlib import closing

import pytest

from indexledger.audit.inspection import Inspection
from indexledger.audit.published import PublishedCheck
from indexledger.eventlog.api import Outgoing
from indexledger.eventlog.sqlite import SqliteLog
from indexledger.eventlog.topics import LATEST_LEVELS, LEVELS, NOTICES
from indexledger.methodology.model.events import Restated
from tests.audit import market
from tests.audit.forgery import audited, messages, places
from tests.audit.public_forgery import PublicForgery, located
from tests.compatibility.write_store import STORES
from tests.publisher.test_intraday import three_days
from tests.publisher.test_withheld_levels import HUGE, ledger_with_a_huge_level
from tests.support import ledgers
from tests.support.cases import action
from tests.support.feeds import indexledger
from tests.support.publishing import publish, updates

DAY = "2024-02-22"


@pytest.fixture
def public(store):
    return PublicForgery(store)


def compared(log):
    stored = Inspection(log)
    return PublishedCheck(stored.publication, stored.ledger)


def findings(public, records=None):
    with closing(SqliteLog(public.store)) as log:
        log.send(records or public.records())
        return compared(log).findings


def published(store):
    with closing(SqliteLog(store)) as log:
        publish(log)
    return store


def test_an_untouched_publication_is_counted(store):
    # Three series on 30 days.
    report = audited(published(store))
    assert (report["verdict"], report["notes"], report["published"]["levels"]) == ("passed", [], 90)
    assert "On the public topics, 90 official levels and " in indexledger("audit", "--store", store).out


def test_the_forger_of_these_tests_leaves_no_trace_of_its_own(public):
    assert findings(public.renumber()) == []


def test_a_changed_level_fails_the_audit_and_is_located(public):
    at = public.level_at("ONEGR", DAY)
    true, public.levels[at].level = public.levels[at].level, "1234.50"
    findings(public)
    report = audited(public.store)
    assert (report["status"], places(report)) == (1, [("published", "one", at + 1)])
    assert [report["findings"][0][key] for key in ("topic", "offset", "series", "date")] == [LEVELS, at, "ONEGR", DAY]
    assert messages(report) == (
        f"{LEVELS}, offset {at}: the closing level of ONEGR on {DAY} has been changed: "
        f"level is '1234.50', and should be '{true}'"
    )


def drop(sent, at):
    del sent[at]


def repeat(sent, at):
    sent.insert(at, copy.deepcopy(sent[at]))


def invent(sent, at):
    repeat(sent, at)
    sent[at].date, sent[at].ledger_sequence = "2024-02-24", 999


@pytest.mark.parametrize("renumbered", [False, True])
@pytest.mark.parametrize(
    ("spoil", "after", "date", "words"),
    [
        (drop, 0, DAY, "is missing before this record"),
        (repeat, 1, DAY, "is there twice"),
        (invent, 0, "2024-02-24", "has been invented"),
    ],
)
def test_a_level_that_is_missing_doubled_or_invented(public, spoil, after, date, words, renumbered):
    spoil(public.levels, at := public.level_at("TWO", DAY))
    found = findings(public.renumber() if renumbered else public)
    assert located(found) == [(LEVELS, at + after, "TWO", date)] and words in found[0].message


def change(sent, at):
    sent[at].adjustment.new_divisor = "7"


@pytest.mark.parametrize(
    ("spoil", "after", "date", "words"),
    [
        (change, 0, "2024-02-27", "adjustment.new_divisor is '7', and should be"),
        (drop, 0, "2024-02-27", "is missing before this record"),
        (repeat, 1, "2024-02-27", "is there twice"),
        (invent, 0, "2024-02-24", "has been invented"),
    ],
)
def test_a_notice_that_is_changed_missing_doubled_or_invented(public, spoil, after, date, words):
    at = next(at for at, each in enumerate(public.notices) if (each.index, each.adjustment.reason) == ("TWO", "split"))
    spoil(public.notices, at)
    # The family's next notice comes in its second run.
    after += spoil is drop and next(n for n, each in enumerate(public.notices[at:]) if each.family == "two")
    found = findings(public.renumber())
    assert located(found) == [(NOTICES, at + after, "TWO", date)] and words in found[0].message


def test_an_official_level_cannot_pass_as_a_live_one(public):
    level = public.levels[at := public.level_at("TWO", DAY)]
    level.time, level.ledger_sequence = f"{DAY}T17:35:00+01:00", 0
    assert located(findings(public)) == [(LEVELS, at, "TWO", DAY)]


def test_a_wrong_sequence_number(public):
    public.levels[at := public.level_at("TWO", DAY)].sequence = 700
    found = findings(public)
    assert located(found) == [(LEVELS, at, "TWO", DAY)] and f"700, where {at + 1} is due" in found[0].message


def test_levels_out_of_order(public):
    at = public.level_at("TWO", DAY)
    public.levels[at : at + 2] = public.levels[at + 1], public.levels[at]
    found = findings(public.renumber())
    assert located(found) == [(LEVELS, at, "TWO", DAY), (LEVELS, at + 1, "TWO", DAY)]
    assert "out of order" in found[1].message


def test_the_end_of_the_topic_cut_off(public):
    last = public.levels.pop()
    assert located(findings(public)) == [(LEVELS, None, last.series, "2024-03-22")]


def test_a_record_that_the_publisher_never_sent(public):
    public.notices.append(type(public.notices[0])(sequence=len(public.notices) + 1, coming_action={"id": "A"}))
    found = findings(public)
    assert [each.offset for each in found] == [len(public.notices) - 1] and "has sent only" in found[0].message


@pytest.mark.parametrize(
    ("fault", "words"), [({"key": "TWO"}, "under the wrong key"), ({"value": b"\xff"}, "cannot be read")]
)
def test_a_misfiled_or_unreadable_record(public, fault, words):
    records, at = public.records(), public.level_at("ONE", DAY)
    records[at] = records[at]._replace(**fault)
    first = findings(public, records)[0]
    assert first.offset == at and words in first.message


@pytest.mark.parametrize(
    ("spoil", "series", "words"),
    [
        (lambda public: setattr(public.latest["TWO"], "level", "1.00"), "TWO", "level is '1.00'"),
        (lambda public: public.latest.update(TWO=public.levels[public.level_at("TWO", DAY)]), "TWO", f"is '{DAY}'"),
        (lambda public: public.latest.pop("TWO"), "TWO", "is missing"),
        (
            lambda public: setattr(public.latest.setdefault("X", copy.copy(public.levels[-1])), "series", "X"),
            "X",
            "inv",
        ),
    ],
    ids=["changed", "stale", "missing", "invented"],
)
def test_the_latest_levels(public, spoil, series, words):
    spoil(public)
    (found,) = findings(public)
    assert (found.topic, found.series, str(found.date)) == (LATEST_LEVELS, series, "2024-03-22")
    assert words in found.message


def test_a_history_rewritten_throughout_is_caught_by_what_went_out(desk, public):
    public.store = desk.fresh(**market.tables(dividend="0.7")).store
    assert located(findings(public))[0] == (LEVELS, public.level_at("ONEGR", "2024-02-20"), "ONEGR", "2024-02-20")


def test_a_publisher_that_is_behind_is_only_noted(desk):
    published(desk.run("--to", market.FIRST_RUN, **market.tables()).store)
    report = audited(desk.run(**market.tables()).store, "--strict")
    assert (report["status"], report["published"]["levels"]) == (0, 45)
    assert report["notes"] == ["the publisher has yet to send some results of one, two"]


def test_no_commit_of_halts_restatements_and_withdrawn_days_is_a_finding(desk):
    tables = market.tables()
    fatal = [*tables["actions"], action("special_dividend", "A", "2024-03-05", amount=500)]
    early = [row for row in tables["prices"] if row["date"] <= "2024-03-08"]
    desk.run(status=3, **tables | {"actions": fatal})
    desk.run("--replace", **tables)
    desk.run("--restate", "wrong dividend", **market.tables(dividend="0.7"))
    desk.run("--replace", "--restate", "closes sent in error", **tables | {"prices": early})
    with closing(SqliteLog(desk.store)) as log:
        check_every_commit(log, commit_size=23)
        assert {each.status for each in updates(log)} == {"closing", "restated", "withdrawn"}


def check_every_commit(log, commit_size):
    while publish(log, crash_after=1, commit_size=commit_size):
        assert compared(log).findings == []
    check = compared(log)
    assert (check.notes, check.agreed.levels) == ([], sum(not each.time for each in updates(log)))


def test_withheld_levels_are_no_findings(new_log):
    ledger = ledger_with_a_huge_level()
    ledger.add(6, "IX", Restated("ops", "a second mistake"))
    ledger.add(6, "IX", ledgers.close("IX", HUGE, 10, [80, 20]))
    ledger.reach(6)
    check_every_commit(ledgers.store(new_log(), ledger), commit_size=1)


def test_live_levels_and_their_notices_are_no_findings(new_log):
    check_every_commit(three_days(new_log()), commit_size=1)


def test_a_publisher_at_work_during_the_audit_is_no_finding(store, monkeypatch):
    with closing(SqliteLog(store)) as log, closing(SqliteLog(store)) as other:
        end = log.end

        def publish_a_little_and_find_the_end(topic):
            publish(other, crash_after=1, commit_size=2)
            return end(topic)

        publish(other, crash_after=5, commit_size=2)
        monkeypatch.setattr(log, "end", publish_a_little_and_find_the_end)
        stored = Inspection(log)
        assert stored.publication.before != stored.publication.after
        assert PublishedCheck(stored.publication, stored.ledger).findings == []


def test_what_release_0_1_0_published_is_no_finding(tmp_path):
    """The records are those that its publisher wrote for its store, as topic, key and value."""
    store, release = tmp_path / "store", STORES / "0.1.0"
    store.write_bytes(gzip.decompress((release / "store.gz").read_bytes()))
    sent = json.loads(gzip.decompress((release / "published.json.gz").read_bytes()))
    with closing(SqliteLog(store)) as log:
        log.send([Outgoing(topic, key, bytes.fromhex(value)) for topic, key, value in sent])
        check = compared(log)
        assert "restated" in {each.status for each in updates(log)}
    assert (check.findings, check.notes) == ([], [])
    assert check.agreed.levels == sum(topic == LEVELS for topic, _, _ in sent)
