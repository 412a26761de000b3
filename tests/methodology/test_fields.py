"""Every step of a review reads a field as of the cut-off."""

from decimal import Decimal

from indexledger.methodology.calculation.group import WEIGH
from indexledger.methodology.review.candidates import at_cut_off
from indexledger.methodology.review.reviewer import Reviewer
from tests.support.cases import CUT_OFF, EFFECTIVE, MON, WEIGHTING, definition, steady

AFTER = "2024-02-19"


def test_the_weighting_step_sees_what_the_selection_saw(desk, monkeypatch):
    names = ("data.score", "data.sector", "data.late", "country", "icb", "free_float_cap", "turnover")
    seen, outcome = {}, Reviewer.outcome

    def watched(reviewer, group, step, dates):
        fields = at_cut_off(group, dates.cut_off)
        seen[str(group.prices.day), step == WEIGH] = [fields.value("A", name) for name in names]
        return outcome(reviewer, group, step, dates)

    monkeypatch.setattr(Reviewer, "outcome", watched)
    desk.run(
        prices=steady(MON, CUT_OFF, 1, A=10) + steady(AFTER, EFFECTIVE, 500, A=11),
        indices=definition('[weighting]\nscheme = "equal"'),
        instruments=f"id,country,from\nA,DE,\nA,IT,{AFTER}",
        shares=f"date,id,shares\n{MON},A,100\n{AFTER},A,200",
        data=f"date,id,score,sector,late\n{MON},A,1,oil,\n{CUT_OFF},A,2.5,,\n{AFTER},A,3,gas,1",
    )
    # Thirty trading days up to the cut-off, each with one share traded at 10.
    assert seen[WEIGHTING, True] == seen[CUT_OFF, False] == [Decimal("2.5"), "oil", None, "DE", None, 1000, 300]
