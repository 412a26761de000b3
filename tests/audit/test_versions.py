"""A later version that corrects the calculation. Version 1 here has a planted fault: it doubles every dividend."""

from contextlib import contextmanager
from unittest.mock import patch

import pytest

from indexledger.audit import corrections
from indexledger.audit.corrections import Correction
from indexledger.methodology.calculation import series
from tests.audit import market
from tests.audit.forgery import Forgery, audited, messages, places
from tests.audit.test_tampering import back_date
from tests.support.feeds import indexledger

NAME = "dividends were reinvested twice"


@contextmanager
def with_the_fault():
    right = series.xd_adjustments
    with patch.object(series, "xd_adjustments", lambda dividends, divisor: right(dividends * 2, divisor)):
        yield


@pytest.fixture
def upgrade(monkeypatch):
    def to_version_2():
        monkeypatch.setattr("indexledger.methodology.model.events.CALCULATION_VERSION", 2)
        monkeypatch.setattr("indexledger.calculator.chain.CALCULATION_VERSION", 2)
        monkeypatch.setattr("indexledger.eventlog.snapshots._VERSION", "upgraded")
        monkeypatch.setattr(corrections, "CORRECTIONS", (Correction(2, NAME, with_the_fault),))

    return to_version_2


@pytest.fixture
def faulty(desk, upgrade):
    with with_the_fault():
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
    assert {each.calculation_version for each in Forgery(desk.store).ledger["one"]} == {1, 2}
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


@pytest.mark.parametrize(("version", "words"), [(0, "unknown"), (1, "after version 2"), (3, "unknown")])
def test_versions_are_known_and_only_rise(desk, upgrade, version, words):
    upgrade()
    forgery = Forgery(desk.run(**market.tables()).store)
    event = forgery.event("two", "close", "2024-02-22")
    event.calculation_version = version
    report = audited(forgery.rechain().save())
    assert places(report) == [("ledger", "two", event.sequence)] and words in messages(report)
