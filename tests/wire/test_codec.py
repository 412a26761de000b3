"""The short cuts of the codec, against protobuf's own parsing."""

import datetime as dt
from decimal import Decimal

import pytest

from indexledger.eventlog.codec import Malformed, decode, encode, merged, to_message
from indexledger.eventlog.messages import GroupReview, LedgerEvent, Problem, Request, Submission
from indexledger.methodology.model.events import Candidate, Figure, Holding, ReviewDates, ReviewReport, ReviewStep
from indexledger.methodology.model.outcome import Outcome
from indexledger.methodology.model.rows import Action, Instrument, Tables

DAY = dt.date(2024, 1, 8)
DATES = ReviewDates(True, DAY, DAY, DAY, DAY)
DATA = Submission("desk", Request(True, DAY, indices=("A",), reviews=True), Tables(instruments=(Instrument("A"),)))
ACTIONS = Submission(tables=Tables(actions=(Action("1", "A", "dividend", DAY, Decimal(1)),)), problems=(Problem("x"),))
OVERRULING = Submission("other", Request(indices=("B",), reviews=False), Tables(instruments=(Instrument("B"),)))


def step(count):
    holdings = tuple(Holding(f"L{n}", Decimal(n).scaleb(n - 4), Decimal("0.50")) for n in range(count))
    return ReviewStep("revised", DATES, holdings=holdings, prices=tuple(Decimal(n) / 7 for n in range(count)))


@pytest.mark.parametrize("count", [0, 1, 50])
def test_lists_of_any_length_come_back_to_the_last_zero(count):
    assert repr(decode(ReviewStep, encode(step(count)))) == repr(step(count))


@pytest.mark.parametrize("count", [1, 50])
@pytest.mark.parametrize("text", ["NaN", "-Infinity", "1,5", ""])
def test_a_number_that_is_none_is_named_in_a_list_of_any_length(count, text):
    in_a_holding, in_the_prices = to_message(step(count)), to_message(step(count))
    in_a_holding.holdings[-1].shares = in_the_prices.prices[-1] = text
    for message in (in_a_holding, in_the_prices):
        with pytest.raises(Malformed, match=f"{text!r} is not a"):
            decode(ReviewStep, message.SerializeToString())


@pytest.mark.parametrize("pair", [(DATA, ACTIONS), (ACTIONS, DATA), (DATA, OVERRULING), (OVERRULING, DATA)])
def test_sections_merge_as_protobuf_merges_them(pair):
    assert merged(*pair) == decode(Submission, b"".join(map(encode, pair)))


@pytest.mark.parametrize("candidates", [(), (Candidate("A", "IX", "first", 1, "", (Figure("cap", Decimal("1E+3")),)),)])
def test_a_relayed_report_makes_the_same_event(candidates):
    report = ReviewReport(DATES, ("IX",), candidates)
    review = encode(GroupReview(0, 1, DAY, "IX", (Outcome("IX", "select", (), report), Outcome("IX", "weigh", ()))))
    first, second = decode(GroupReview, review, relayed=ReviewReport).outcomes
    events = [LedgerEvent("f", 1, b"", 1, b"j", 1, DAY, "IX", body) for body in (first.report, report)]
    assert encode(events[0]) == encode(events[1])
    assert second.report is None
