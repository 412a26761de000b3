"""Each test runs on both event sources. tests/support/ledgers.py tells the story and its numbers."""

import datetime as dt
from decimal import Decimal
from hashlib import sha256

import pytest

from indexledger.eventlog.chain import BrokenChain
from indexledger.eventlog.codec import Malformed
from indexledger.eventlog.messages import Move
from indexledger.methodology.model import events as ev
from indexledger.projections import History, NotFound
from indexledger.projections.composition import Quote
from indexledger.projections.memory import MemorySource
from indexledger.projections.projection import Projection
from tests.support import ledgers
from tests.support.ledgers import REVIEW, day


@pytest.fixture(params=["memory", "redis"])
def history_of(request, new_log):
    def build(ledger, stop=None):
        log = ledgers.store(new_log(), ledger, stop=stop)
        if request.param == "memory":
            return History.load(log)
        projection = Projection(log, request.getfixturevalue("redis_url"))
        request.addfinalizer(projection.close)
        projection.sync()
        return projection.history()

    return build


def levels(history, code="IX", **span):
    return {level.date.day: level.level for level in history.levels(code, **span)}


def members(composition):
    return {
        each.id: (each.shares, each.price, each.weight and round(float(each.weight), 4)) for each in composition.members
    }


def test_levels_by_any_code_and_range(history_of):
    history = history_of(ledgers.fresh())
    assert levels(history) == {4: 100, 5: 110, 6: 120, 7: 160, 8: 160, 11: 160, 12: 200}
    assert levels(history, first=day(6), last=day(9)) == {6: 120, 7: 160, 8: 160}
    assert list(levels(history, last=day(9), reverse=True)) == [8, 7, 6, 5, 4]
    for code in ("IXGR", "ixgr", "QS00IX", "ix GROSS"):
        assert (next(history.levels(code)).series, history.index(code), history.family(code)) == ("IXGR", "IX", "F")
    assert history.span("IX") == (day(4), day(12))
    with pytest.raises(NotFound, match="no series has the code 'IX/close'"):
        history.levels("IX/close")


def test_a_long_history_is_read_whole_in_both_directions(history_of):
    ledger = ledgers.Ledger()
    ledgers.start(ledger)
    for number in range(1, 1200):
        ledger.add(day(4) + dt.timedelta(number), "IX", ledgers.close("IX", 100 + number, 10, [60, 20]))
    ledger.reach(day(4) + dt.timedelta(1199))
    history = history_of(ledger)
    assert [each.level for each in history.levels("IX")] == list(range(100, 1300))
    assert [each.level for each in history.levels("IX", reverse=True)] == list(range(1299, 99, -1))


def test_heads_and_halts(history_of):
    ledger = ledgers.fresh()
    ledgers.start(ledger, "AA", "E")
    ledger.reach(4, "E", halted_on=day(5), reason="a price below zero")
    history = history_of(ledger)
    assert history.indices() == ["AA", "IX"]
    assert history.head_hash == sha256(ledger.heads["E"].hash + ledger.heads["F"].hash).hexdigest()
    assert {family: (each.date, each.body) for family, each in history.reached().items()} == {
        "E": (day(4), ev.Reached(day(5), "a price below zero")),
        "F": (day(12), ev.Reached()),
    }
    assert history.view(public=True).reached()["E"].body == ev.Reached(day(5))


def test_divisor_changes_leave_out_the_start_and_the_split(history_of):
    history = history_of(ledgers.fresh())
    assert [each.body.reason for each in history.adjustments("IX")] == ["start", "split", "special_dividend", "review"]
    assert [(each.date, each.body.new_divisor) for each in history.divisor_changes("IX")] == [
        (day(6), 9),
        (day(11), 18),
    ]


def test_the_composition_at_each_moment(history_of):
    history = history_of(ledgers.fresh())
    opening = history.composition("IX", day(6), "open")
    assert members(opening) == {"A": (20, 35, 0.7071), "B": (20, 14.5, 0.2929)}
    assert (opening.value, opening.divisor) == (990, 9)
    night = [each.body for each in history.adjustments("IX", day(6), day(6))]
    assert history.composition("IX", day(5)).opening(day(6), night) == opening
    assert members(history.composition("IX", day(6))) == {"A": (20, 36, 0.6667), "B": (20, 18, 0.3333)}
    assert members(history.composition("IX", day(11), "close")) == {"A": (20, 54, 0.75), "B": (20, 18, 0.25)}
    assert members(history.composition("IX", day(11))) == {"A": (40, 54, 0.75), "C": (30, 24, 0.25)}
    assert members(history.composition("IX", day(12), "open")) == {"A": (40, 54, 0.75), "C": (30, 24, 0.25)}
    last = history.composition("IX")
    assert members(last) == {"A": (40, 54, 0.6), "C": (30, 48, 0.4)}
    assert last.members[1].quote == Quote(Decimal(60), "USD", Decimal("1.25"))
    assert history.composition("IX", day(9), "open") == history.composition("IX", day(8))


@pytest.mark.parametrize(
    ("date", "moment", "message"),
    [(1, "close", "no close on or before"), (4, "open", "starts at the close"), (13, "open", "last is that of")],
)
def test_no_composition_outside_the_history(history_of, date, moment, message):
    with pytest.raises(NotFound, match=message):
        history_of(ledgers.fresh()).composition("IX", day(date), moment)


def test_a_removal_after_the_close_leaves_the_others_at_their_closes(history_of):
    ledger = ledgers.Ledger()
    ledgers.start(ledger)
    ledger.add(5, "IX", ledgers.close("IX", 120, 10, [60, 30]))
    ledger.add(5, "IX", ledgers.adjustment(ev.AFTER_CLOSE, "takeover", 10, "7.5", {"0": (3, 100)}, removed=("A",)))
    ledger.add(6, "IX", ledgers.close("IX", 160, "7.5", [200, 30]))
    ledger.reach(6)
    history = history_of(ledger)
    assert members(history.composition("IX", day(5))) == {"0": (3, 100, 0.3333), "B": (20, 30, 0.6667)}
    assert members(history.composition("IX", day(6))) == {"0": (3, 200, 0.5), "B": (20, 30, 0.5)}


def test_the_pending_composition_through_a_review(history_of):
    history = history_of(ledgers.fresh())
    assert [getattr(history.pending("IX", day(n)), "step", None) for n in (4, 5, 7, 8, 11)] == [
        None,
        "cut_off",
        "selection_announced",
        "weighting_announced",
        None,
    ]
    assert members(history.pending("IX", day(7))) == {"A": (0, None, None), "C": (0, None, None)}
    weighted = history.pending("IX", day(8))
    assert members(weighted) == {"A": (40, 54, 0.75), "C": (30, 24, 0.25)}
    assert (weighted.added, weighted.removed) == (("C",), ("B",))


def test_a_revision_changes_the_pending_composition_and_the_report(history_of):
    ledger = ledgers.Ledger()
    ledgers.start(ledger)
    ledgers.cut_off(ledger)
    ledgers.announcement(ledger, ledgers.actions(ledger))
    ledger.add(7, "", ev.ReviewReport(REVIEW, ("IX",), (ev.Candidate("C", "", "excluded"),)))
    ledger.add(7, "IX", ev.ReviewStep("revised", REVIEW, ("D",), ("C",), **ledgers.held({"D": (0, None)})))
    ledger.reach(7)
    history = history_of(ledger)
    assert (history.pending("IX").added, history.pending("IX").removed) == (("D",), ("B",))
    (report,) = history.review_reports("IX", day(11), day(11))
    assert {each.id: each.reason for each in report.body.candidates} == {"A": "kept", "B": "out", "C": "excluded"}
    assert history.review_reports("IX", day(12)) == history.review_reports("IX", last=day(10)) == []


def test_the_public_sees_nothing_of_a_review_before_its_announcement(history_of):
    ledger = ledgers.Ledger()
    ledgers.start(ledger)
    ledgers.cut_off(ledger)
    divisor = ledgers.actions(ledger)
    ledger.reach(6)

    def seen(history):
        found = history.review_reports("IX"), history.review_steps("IX"), history.warnings("IX")
        return [len(list(each)) for each in found], history.pending("IX") is not None

    history = history_of(ledger)
    public = history.view(public=True)
    assert seen(history) == ([1, 1, 1], True)
    assert seen(public) == seen(public.view()) == seen(public.view(first_published=True)) == ([0, 0, 0], False)
    ledgers.announcement(ledger, divisor)
    ledger.reach(7)
    assert seen(history_of(ledger).view(public=True)) == ([1, 2, 0], True)


def test_the_two_time_axes(history_of):
    ledger = ledgers.restated()
    now = history_of(ledger)
    first, then = now.view(first_published=True), now.view(known_at={"F": ledger.before})
    assert levels(now) == {4: 100, 5: 110, 6: 120, 7: 160, 8: 160, 11: 160, 12: 200}
    assert levels(first) == {4: 100, 5: 110, 6: 135, 7: 180, 8: 160, 11: 160, 12: 200}
    assert levels(then) == {4: 100, 5: 110, 6: 135, 7: 180}
    assert [[each.body.new_divisor for each in view.divisor_changes("IX")] for view in (now, first, then)] == [
        [9, 18],
        [8, 18],
        [8],
    ]
    assert [view.composition("IX", day(7)).divisor for view in (now, first, then)] == [9, 8, 8]
    # The 8th first went out after the correction.
    assert first.composition("IX", day(8)).divisor == 9
    assert len(list(first.warnings("IX"))) == len(list(now.warnings("IX"))) == 1
    (restatement,) = now.restatements("IXGR")
    assert (restatement.date, restatement.body.by, then.restatements()) == (day(6), "ops", [])
    assert now.moves(restatement) == [
        Move(day(date), series, old, new)
        for date, old, new in ((6, 135, 120), (7, 180, 160))
        for series in ("IX", "IXGR")
    ]


def test_no_position_shows_half_a_restatement(history_of):
    ledger = ledgers.restated()
    now = history_of(ledger)
    for inside in range(ledger.before, ledger.after):
        assert levels(now.view(known_at={"F": inside})) == {4: 100, 5: 110, 6: 135, 7: 180}
    assert levels(now.view(known_at={"F": ledger.after}))[7] == 160
    assert now.view(known_at={"F": 0}).indices() == []
    for position in ({"F": 999}, {"F": -1}, {"G": 1}):
        with pytest.raises(NotFound):
            now.view(known_at=position)
    unfinished = history_of(ledger, stop=ledger.after - 1)
    assert (levels(unfinished)[7], unfinished.position) == (180, {"F": ledger.before})


def test_a_restatement_can_withdraw_an_index_and_a_report(history_of):
    ledger = ledgers.fresh()
    ledgers.start(ledger, "AA")
    ledger.reach(12)
    ledger.add(4, "AA", ev.Restated("ops", "launched in error"))
    ledger.add(5, "", ev.Restated("ops", "wrong score"))
    ledger.add(5, "", ev.ReviewReport(REVIEW, ("IX",), (ev.Candidate("A", "IX", "redone"),)))
    ledger.reach(12)
    now = history_of(ledger)
    first = now.view(first_published=True)
    assert (now.indices(), first.indices()) == (["IX"], ["AA", "IX"])
    assert now.moves(now.restatements()[0]) == [Move(day(4), "AA", 100, None), Move(day(4), "AAGR", 100, None)]
    reasons = [[each.reason for each in view.review_reports("IX")[0].body.candidates] for view in (now, first)]
    assert reasons == [["redone"], ["kept", "added", "out"]]


def test_a_broken_chain_is_refused_and_a_repeat_is_dropped():
    records = ledgers.fresh().values
    assert len(levels(History(MemorySource(records[:9] + records[3:])))) == 7
    with pytest.raises(BrokenChain, match="F ledger event 4 is missing"):
        MemorySource(records[:3] + records[4:])
    with pytest.raises(BrokenChain, match="does not match its hash"):
        MemorySource([*records[:2], records[2].replace(b"IXGR", b"IXNR")])
    with pytest.raises(Malformed):
        MemorySource([b"\xff"])
