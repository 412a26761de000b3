"""A later version that corrects the calculation. Today's has a planted fault here: it doubles every dividend."""

import ast
import threading
from pathlib import Path

import pytest

from indexledger.audit.chains import Ledger
from indexledger.audit.inspection import Inspection
from indexledger.audit.replay import Scratch, replay
from indexledger.eventlog import topics
from indexledger.host.store import open_store
from indexledger.methodology import versions
from indexledger.methodology.calculation import index, series
from indexledger.methodology.calculation.group import Group
from indexledger.methodology.model import schedule
from indexledger.methodology.model.events import CALCULATION_VERSION, DataWarning
from indexledger.methodology.model.versioning import version_in_force, versioned, worded
from indexledger.methodology.review import selection
from indexledger.methodology.versions import calculating_as
from indexledger.methodology.versions.version import Version, instead_of
from tests.audit import market
from tests.audit.forgery import Forgery, audited, messages, places
from tests.audit.test_tampering import back_date
from tests.support.cases import steady
from tests.support.feeds import indexledger
from tests.support.versions import next_version

NAME = "dividends were reinvested twice"
OLD, NEW = CALCULATION_VERSION, CALCULATION_VERSION + 1
RIGHT = series.xd_adjustments


def twice(dividends, divisor):
    return RIGHT(dividends * 2, divisor)


@pytest.fixture
def upgrade(monkeypatch):
    def to_the_next_version():
        monkeypatch.setattr(series, "xd_adjustments", versioned(RIGHT))
        next_version(monkeypatch, faults={NAME: [instead_of(series.xd_adjustments, twice)]})

    return to_the_next_version


@pytest.fixture
def faulty(desk, upgrade, monkeypatch):
    monkeypatch.setattr(series, "xd_adjustments", twice)
    run = desk.run("--to", market.FIRST_RUN, **market.tables())
    upgrade()
    return run


@pytest.mark.parametrize("carried_on", [False, True])
def test_an_old_result_is_a_named_correction_until_it_is_restated(desk, faulty, runs, carried_on):
    if carried_on:
        # The new calculator will not chain a day to a close that it cannot reproduce.
        desk.run(status=3, **market.tables())
    report = audited(desk.store)
    assert (report["status"], report["verdict"], report["findings"]) == (1, "to_restate", [])
    affected = [{"family": "one", "index": "ONE", "date": "2024-02-20"}]
    assert report["to_restate"] == {"corrections": [NAME], "affected": affected}
    assert NAME in indexledger("audit", "--store", desk.store).out

    status, out, _ = indexledger("restate", "--store", desk.store, "--by", "committee")
    assert status == 0 and f"by committee: correction of the calculation: {NAME} (ONE, from 2024-02-20)" in out
    assert desk.run(**market.tables()).files() == runs[1].files()
    assert audited(desk.store, "--head", faulty.head_hash)["verdict"] == "passed"


def test_old_results_that_no_correction_touches_pass(desk, upgrade):
    desk.run("--to", "2024-02-19", **market.tables())
    upgrade()
    desk.run(**market.tables())
    assert {each.calculation_version for each in Forgery(desk.store).ledger["one"]} == {OLD, NEW}
    assert audited(desk.store)["verdict"] == "passed"
    before = desk.store.read_bytes()
    assert indexledger("restate", "--store", desk.store).status == 0 and desk.store.read_bytes() == before


def test_an_old_version_number_does_not_excuse_a_forged_level(faulty):
    forgery = Forgery(faulty.store)
    event = forgery.event("one", "close", "2024-02-22")
    event.close.levels[1].unrounded = "1234.5"
    report = audited(forgery.rechain().save())
    assert (places(report), report["to_restate"]) == ([("ledger", "one", event.sequence)], None)
    before = faulty.store.read_bytes()
    assert indexledger("restate", "--store", faulty.store).status == 1 and faulty.store.read_bytes() == before


def test_a_correction_does_not_cover_a_back_dated_row(faulty):
    forgery = Forgery(faulty.store)
    back_date(forgery)
    report = audited(forgery.rechain().save())
    assert [each["date"] for each in report["findings"]] == ["2024-02-22"] and report["to_restate"] is None


@pytest.mark.parametrize(("version", "words"), [(0, "unknown"), (OLD, f"after version {NEW}"), (NEW + 1, "unknown")])
def test_versions_are_known_and_only_rise(desk, upgrade, version, words):
    upgrade()
    forgery = Forgery(desk.run(**market.tables()).store)
    event = forgery.event("two", "close", "2024-02-22")
    event.calculation_version = version
    report = audited(forgery.rechain().save())
    assert places(report) == [("ledger", "two", event.sequence)] and words in messages(report)


def reword_and_warn(monkeypatch):
    """Play a release that rewords a review's reason and a cause's rule, and warns every day. Returns its entries."""
    in_turn, paragraph, close_levels = selection._in_turn, index.paragraph, Group.close_levels

    def reasons(*arguments):
        return ((each, worded("{id} is in: {why}", id=each, why=why)) for each, why in in_turn(*arguments))

    def warn_and_close(group):
        if group.lead.state.levels:
            group.lead.record(DataWarning("new_check", "A", "a new warning"))
        close_levels(group)

    monkeypatch.setattr(selection, "_in_turn", reasons)
    monkeypatch.setattr(index, "paragraph", lambda *arguments: worded("see {rule}", rule=paragraph(*arguments)))
    monkeypatch.setattr(Group, "close_levels", versioned(warn_and_close))
    wording = {"{id} is in: {why}": "{why}", "see {rule}": "{rule}"}
    return {"wording": wording, "other_rules": [instead_of(Group.close_levels, close_levels)]}


# The first day lies between the March review's cut-off and its weighting day, and the second after its effective day.
@pytest.mark.parametrize("upgraded_after", [market.FIRST_RUN, "2024-03-18"])
def test_new_wording_and_warnings_break_no_audit_and_the_store_carries_on(desk, runs, monkeypatch, upgraded_after):
    old = desk.run("--to", upgraded_after, **market.tables())
    # With a correction too, which touches nothing, so that the audit compares the ledger with a fresh calculation.
    next_version(monkeypatch, faults={"a fault elsewhere": []}, **reword_and_warn(monkeypatch))
    assert audited(desk.store, "--head", old.head_hash)["verdict"] == "passed"
    new = desk.run(**market.tables())
    assert new.levels == runs[1].levels
    assert audited(desk.store, "--head", old.head_hash)["verdict"] == "passed"
    ledger = Forgery(desk.store).ledger["one"]
    assert {each.calculation_version for each in ledger if each.warning.kind == "new_check"} == {NEW}

    with open_store(str(desk.store)) as store:
        stored, scratch = Inspection(store.log), Scratch()
    replay(stored.journal.links, {link.request.number: link.version for link in stored.ledger.links}, scratch)
    assert Ledger(scratch.read(topics.LEDGER)).head_hash == new.head_hash


def test_a_review_that_the_old_version_skipped_is_restated(desk, runs, monkeypatch):
    by_cut_off = schedule.by_cut_off
    monkeypatch.setattr(schedule, "by_cut_off", skipped := lambda *_: {})
    old = desk.run("--to", market.FIRST_RUN, **market.tables())
    monkeypatch.setattr(schedule, "by_cut_off", versioned(by_cut_off))
    next_version(monkeypatch, faults={"reviews were skipped": [instead_of(schedule.by_cut_off, skipped)]})
    affected = audited(desk.store)["to_restate"]["affected"]
    assert [(each["index"], each["date"]) for each in affected] == [("ONE", "2024-02-16"), ("TWO", "2024-02-16")]
    assert indexledger("restate", "--store", desk.store).status == 0
    assert desk.run(**market.tables()).files() == runs[1].files()
    assert audited(desk.store, "--head", old.head_hash)["verdict"] == "passed"


@pytest.mark.parametrize("forgotten", ["wording", "other_rules"])
def test_a_change_without_its_entry_fails_the_audit(store, monkeypatch, forgotten):
    entries = reword_and_warn(monkeypatch)
    del entries[forgotten]
    next_version(monkeypatch, **entries)
    assert audited(store)["verdict"] == "failed"


def test_an_earlier_version_is_in_force_in_its_own_thread_only(monkeypatch):
    rule = versioned(lambda: "today")
    next_version(monkeypatch, other_rules=[instead_of(rule, lambda: "earlier")], wording={"new": "old"})
    entered, seen, leave = threading.Event(), [], threading.Event()

    def look():
        seen.append((version_in_force(), rule(), worded("new")))

    def audit():
        with calculating_as(OLD):
            entered.set()
            leave.wait()
            look()
        look()

    auditor = threading.Thread(target=audit)
    auditor.start()
    entered.wait()
    look()
    leave.set()
    auditor.join()
    assert seen == [(NEW, "today", "new"), (OLD, "earlier", "old"), (NEW, "today", "new")]


def test_a_version_lists_only_how_it_differs_from_the_next(monkeypatch):
    rule = versioned(lambda: 3)
    next_version(monkeypatch, faults={"first": [instead_of(rule, lambda: 1)]}, wording={"b": "a"})
    next_version(monkeypatch, faults={"second": [instead_of(rule, lambda: 2)]}, wording={"c": "b", "z": "y"})
    found = []
    for number in (OLD, NEW, NEW + 1):
        with calculating_as(number):
            found.append((rule(), worded("c"), worded("z"), versions.corrections_since(number)))
    assert found == [(1, "a", "y", ("first", "second")), (2, "b", "y", ("second",)), (3, "c", "z", ())]


def test_an_unknown_version_and_a_rule_that_is_not_marked_are_refused():
    with pytest.raises(ValueError, match=f"no calculation version {NEW}"):
        calculating_as(NEW)
    with pytest.raises(TypeError, match="not marked @versioned"):
        instead_of(twice, RIGHT)


def test_every_earlier_version_is_kept_and_its_wording_is_still_looked_up():
    earlier = [each for each in versions.VERSIONS if each != Version(CALCULATION_VERSION)]
    assert [each.number for each in earlier] == list(range(1, CALCULATION_VERSION))
    root = Path(__file__).parents[2]
    files = [path for folder in ("libs", "services") for path in (root / folder).rglob("*.py")]
    sources = (path.read_text() for path in files if "versions" not in path.relative_to(root).parts)
    nodes = (node for source in sources if "worded" in source for node in ast.walk(ast.parse(source)))
    texts = {node.value for node in nodes if isinstance(node, ast.Constant)}
    for version in reversed(earlier):
        assert version.wording.keys() <= texts
        texts |= set(version.wording.values())


@pytest.mark.parametrize(("upgraded_after", "status"), [("2024-03-01", 0), ("2024-06-25", 3)])
def test_a_run_before_the_restatement_of_a_skipped_review_does_not_block_it(desk, monkeypatch, upgraded_after, status):
    by_cut_off, feed = schedule.by_cut_off, {"prices": steady("2024-02-12", "2024-06-28", A=10, B=20)}

    def without_march(*arguments):
        return {day: dates for day, dates in by_cut_off(*arguments).items() if dates.effective.month != 3}

    monkeypatch.setattr(schedule, "by_cut_off", without_march)
    desk.run("--to", upgraded_after, indices=market.INDICES, **feed)
    monkeypatch.setattr(schedule, "by_cut_off", versioned(by_cut_off))
    next_version(monkeypatch, faults={"reviews were skipped": [instead_of(schedule.by_cut_off, without_march)]})
    desk.run(status=status, **feed)
    assert audited(desk.store)["verdict"] == "to_restate"
    assert indexledger("restate", "--store", desk.store).status == 0
    assert ("2024-06-28", "ONE") in desk.run(**feed).levels
    assert audited(desk.store)["verdict"] == "passed"
