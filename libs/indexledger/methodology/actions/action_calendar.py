"""What happens on each trading day, by rulings 1, 3, 7 and 14."""

import datetime as dt
from collections import defaultdict
from operator import attrgetter

from indexledger.methodology.model.calendar import Calendar
from indexledger.methodology.model.decisions import KEEP_SUSPENDED
from indexledger.methodology.model.facts import Facts
from indexledger.methodology.model.rows import Action

DIVIDENDS = ("dividend", "scrip_dividend")
# Ruling 7: the order in which one listing's actions apply on one ex-date.
EX_DATE_ORDER = (*DIVIDENDS, "special_dividend", "other_rights", "spin_off", "rights", "tender", "bonus", "split")
REMOVALS = ("takeover", "delisting", "suspension_removal")
SHARE_COUNT_CHANGES = ("split", "bonus")
# The types that still matter long after their date.
LASTING = frozenset((*REMOVALS, *SHARE_COUNT_CHANGES, "spin_off", "suspension", "resumption"))
SUSPENSION_DAYS = 5
_REPEAT_WINDOW = dt.timedelta(days=7)
_terms = attrgetter("amount", "new", "old", "price", "percent", "other_id")
_PLACE = {kind: place for place, kind in enumerate(EX_DATE_ORDER)}


def last_day(action: Action, calendar: Calendar) -> dt.date:
    """The close after which a takeover, delisting or suspension removal takes effect."""
    if action.type == "takeover" and action.effective is None:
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
        self.gone_on: dict[str, dt.date] = {}
        # By listing, in order of date.
        self.share_count_changes: dict[str, list[Action]] = defaultdict(list)
        self._suspensions: dict[str, list[Action]] = defaultdict(list)
        # Spin-offs and takeovers in shares, which hand on trading history.
        self.successions: list[Action] = []
        # Actions that look like an earlier one, and suspensions that may be due for a decision.
        self.repeats: dict[dt.date, list[tuple[Action, Action]]] = defaultdict(list)
        self.reconsider: dict[dt.date, set[str]] = defaultdict(set)
        self._calendar = calendar
        latest: dict[tuple[str, str], list[Action]] = {}
        for action in sorted(facts.actions, key=attrgetter("date", "action_id")):
            self._enter(action, latest)
        for table in (self.dividends, self.ex_date, self.removals):
            for today in table.values():
                today.sort(key=lambda each: (each.id, _PLACE.get(each.type, 0)))

        for decision in facts.decisions:
            if decision.decision == KEEP_SUSPENDED:
                self.reconsider[calendar.on_or_before(dt.date.fromisoformat(decision.value))].add(decision.id)

        # The only days after whose close an action or a decision can remove a company.
        eves = (
            calendar.before(calendar.on_or_after(each.date)) for each in self.successions if each.type == "spin_off"
        )
        self.exit_days = {*self.removals, *facts.decisions_by_day, *eves}

    def _enter(self, action: Action, latest: dict[tuple[str, str], list[Action]]) -> None:
        kind = action.type
        if kind in _PLACE:
            day = self._calendar.on_or_after(action.date)
            (self.dividends if kind in DIVIDENDS else self.ex_date)[day].append(action)
            near = [each for each in latest.get((action.id, kind), ()) if action.date - each.date <= _REPEAT_WINDOW]
            latest[action.id, kind] = [*near, action]
            for earlier in near:
                if _terms(earlier) == _terms(action):
                    self.repeats[day].append((action, earlier))
        elif kind in REMOVALS:
            day = last_day(action, self._calendar)
            self.removals[day].append(action)
            self.gone_on[action.id] = min(day, self.gone_on.get(action.id, day))
        else:
            self._suspensions[action.id].append(action)
            self.reconsider[self._calendar.after(action.date, SUSPENSION_DAYS)].add(action.id)
        if kind in SHARE_COUNT_CHANGES:
            self.share_count_changes[action.id].append(action)
        elif kind in ("spin_off", "takeover") and action.other_id:
            self.successions.append(action)

    def is_gone(self, listing: str, day: dt.date) -> bool:
        """Ruling 16: it has been removed for good by the close of `day`."""
        return self.gone_on.get(listing, dt.date.max) <= day

    def suspended_since(self, listing: str, day: dt.date) -> dt.date | None:
        latest = next((each for each in reversed(self._suspensions.get(listing, ())) if each.date <= day), None)
        return latest.date if latest and latest.type == "suspension" else None
