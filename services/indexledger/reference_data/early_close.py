"""Some families close a day while other markets are still open. The rest of that day's rows then arrive later."""

import datetime as dt

from msgspec import Struct, field

from indexledger.eventlog.messages import EarlyClose
from indexledger.methodology.calculation.engine import Calculation, CalculationState, groups_needed
from indexledger.methodology.calculation.index import IndexState
from indexledger.methodology.calculation.plan import plan
from indexledger.methodology.checks.day_checks import input_checks
from indexledger.methodology.model.events import Body
from indexledger.methodology.model.facts import Facts
from indexledger.methodology.review.ranking import Ranking
from indexledger.methodology.review.reviewer import Reviewer
from indexledger.reference_data.restatement_impact import content, events_of


def early_close(facts: Facts, day: dt.date, families: set[str]) -> EarlyClose:
    """A family's close fixes the day of those that it reads, so they close with it."""
    return EarlyClose(day, tuple(sorted({each.family for each in groups_needed(plan(facts), families)})))


class LastClose(Struct):
    """The calculation as of a closed day. With it, checking a late row costs one day and not the whole history."""

    epoch: int = 0
    state: CalculationState = field(default_factory=CalculationState)
    annual_rankings: dict[str, Ranking] = field(default_factory=dict)

    def is_unaffected(self, early: EarlyClose, before: Facts, after: Facts) -> bool:
        """Whether the families have published the day, and would come out of it the same with the new rows."""
        self._catch_up(before, early.date)
        old, new = (self._close(facts, early) for facts in (before, after))
        return old is not None and old == new

    def _catch_up(self, facts: Facts, day: dt.date) -> None:
        """On a copy, since a look-up beyond the snapshot can interrupt a day."""
        reviewer = Reviewer(dict(self.annual_rankings))
        calculation = Calculation(facts, reviewer, checks=input_checks, state=self.state.copy())
        while calculation.next_day < day:
            calculation.close_day()
        self.state, self.annual_rankings = calculation.state(), reviewer.annual_rankings

    def _close(
        self, facts: Facts, early: EarlyClose
    ) -> tuple[dict[tuple[str, str], list[Body]], dict[str, IndexState], dict[str, Ranking]] | None:
        """The day's results and what it leaves behind. None if it is held or cannot be calculated."""
        reviewer, state = Reviewer(dict(self.annual_rankings)), self.state.copy()
        calculation = Calculation(facts, reviewer, checks=input_checks, families=early.families, state=state)
        events = events_of(calculation, early.date, early.date)
        if any(halt.day == early.date for halt in calculation.halted.values()):
            return None
        return {key: content(bodies) for key, bodies in events.items()}, state.indices, reviewer.annual_rankings
