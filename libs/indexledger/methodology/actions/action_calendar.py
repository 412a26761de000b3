"""The corporate-action calendar: which actions apply on each trading day (rulings 1, 3, 7 and 14)."""

import datetime as dt
from collections import defaultdict
from operator import attrgetter
from typing import assert_never

from indexledger.methodology.actions.action_types import Timing, action_type
from indexledger.methodology.model.calendar import Calendar
from indexledger.methodology.model.decisions import KEEP_SUSPENDED
from indexledger.methodology.model.facts import Facts
from indexledger.methodology.model.rows import Action

SUSPENSION_DAYS = 5
_REPEAT_WINDOW = dt.timedelta(days=7)
_terms = attrgetter("amount", "new", "old", "price", "percent", "other_id")


def last_day(action: Action, calendar: Calendar) -> dt.date:
    """The close after which a takeover, delisting or suspension removal takes effect."""
    if action_type(action.type).is_bid and action.effective is None:
        return calendar.after(action.date)
    return calendar.on_or_before(action.effective or action.date)


def action_calendar(facts: Facts) -> "ActionCalendar":
    return facts.derived(ActionCalendar, ("calendar", "actions", "decisions"))


class ActionCalendar:
    def __init__(self, facts: Facts) -> None:
        calendar = facts.trading_days
        self.dividends: dict[dt.date, list[Action]] = defaultdict(list)
        self.ex_date: dict[dt.date, list[Action]] = defaultdict(list)
        self.removals: dict[dt.date, list[Action]] = defaultdict(list)
        # The close after which each listing is removed for good.
        self._removed_on: dict[str, dt.date] = {}
        # By listing, in order of date.
        self.share_count_changes: dict[str, list[Action]] = defaultdict(list)
        self._suspensions: dict[str, list[Action]] = defaultdict(list)
        # Spin-offs and takeovers in shares, which hand on trading history.
        self.successions: list[Action] = []
        # Each action that has the same terms as one of the week before, with that earlier one.
        self.repeats: dict[dt.date, list[tuple[Action, Action]]] = defaultdict(list)
        # The listings whose suspension may be due for a decision.
        self.reconsider: dict[dt.date, set[str]] = defaultdict(set)
        self._calendar = calendar
        latest: dict[tuple[str, str], list[Action]] = {}
        for action in sorted(facts.actions, key=attrgetter("date", "action_id")):
            self._enter(action, latest)
        for table in (self.dividends, self.ex_date, self.removals):
            for today in table.values():
                if len(today) > 1:
                    today.sort(key=lambda each: (each.id, action_type(each.type).order))

        for decision in facts.decisions:
            if decision.decision == KEEP_SUSPENDED:
                self.reconsider[calendar.on_or_before(dt.date.fromisoformat(decision.value))].add(decision.id)

        # The only days after whose close an action or a decision can remove a company.
        demergers = (each for each in self.successions if action_type(each.type).is_demerger)
        cum_days = (calendar.before(calendar.on_or_after(each.date)) for each in demergers)
        self.exit_days = {*self.removals, *facts.decisions_by_day, *cum_days}

    def _enter(self, action: Action, latest: dict[tuple[str, str], list[Action]]) -> None:
        kind = action_type(action.type)
        match kind.timing:
            case Timing.REINVESTED:
                self._enter_ex_date(self.dividends, action, latest)
            case Timing.BEFORE_OPEN:
                self._enter_ex_date(self.ex_date, action, latest)
            case Timing.AFTER_CLOSE:
                day = last_day(action, self._calendar)
                self.removals[day].append(action)
                self._removed_on[action.id] = min(day, self._removed_on.get(action.id, day))
            case Timing.TRADING_STATUS:
                self._suspensions[action.id].append(action)
                self.reconsider[self._calendar.after(action.date, SUSPENSION_DAYS)].add(action.id)
            case _:
                assert_never(kind.timing)
        if kind.changes_share_count:
            self.share_count_changes[action.id].append(action)
        if action.other_id and kind.hands_on_trading_history:
            self.successions.append(action)

    def _enter_ex_date(
        self, by_day: dict[dt.date, list[Action]], action: Action, latest: dict[tuple[str, str], list[Action]]
    ) -> None:
        """`latest` holds the last week's actions of each listing and type."""
        day, key = self._calendar.on_or_after(action.date), (action.id, action.type)
        by_day[day].append(action)
        near = [each for each in latest.get(key, ()) if action.date - each.date <= _REPEAT_WINDOW]
        latest[key] = [*near, action]
        for earlier in near:
            if _terms(earlier) == _terms(action):
                self.repeats[day].append((action, earlier))

    def is_gone(self, listing: str, day: dt.date) -> bool:
        """Ruling 16: whether it has been removed for good by the close of `day`."""
        return self._removed_on.get(listing, dt.date.max) <= day

    def suspended_since(self, listing: str, day: dt.date) -> dt.date | None:
        latest = next((each for each in reversed(self._suspensions.get(listing, ())) if each.date <= day), None)
        return latest.date if latest and action_type(latest.type).suspends else None
