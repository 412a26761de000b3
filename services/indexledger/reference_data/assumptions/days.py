"""Rows that are dated on a day without trading, and days that a calendar does not cover."""

import datetime as dt
from collections.abc import Iterator

from indexledger.eventlog.messages import Problem
from indexledger.methodology.actions.action_calendar import last_day
from indexledger.methodology.actions.action_types import Timing, action_type
from indexledger.methodology.calculation.plan import closing_days
from indexledger.methodology.model import decisions, rows
from indexledger.methodology.model.calendar import LAST_DAY, PARIS, Calendar
from indexledger.methodology.model.closes import Closes
from indexledger.methodology.model.facts import Facts
from indexledger.reference_data.assumptions.intake import Intake, listed, note

_SATURDAY = 5
_EX_DATE = (Timing.REINVESTED, Timing.BEFORE_OPEN)


def _is_shut(facts: Facts, market: str, day: dt.date) -> bool:
    """A market that the calendar does not know may trade on Sundays."""
    row = facts.calendar.on(market, day)
    if row is None:
        return day.weekday() == _SATURDAY
    return not row.trading if row.date == day else day.weekday() >= _SATURDAY


def prices_on_shut_days(intake: Intake) -> Iterator[Problem]:
    facts, calendar = intake.after, closing_days(intake.after)
    markets = {PARIS, *facts.quotation.ever_on}
    holidays = {row.date for market in markets for row in facts.calendar.of(market) if not row.trading}
    used, kept, last = [], [], None
    for closes in intake.closes:
        day = closes.date
        if (day in holidays or day.weekday() >= _SATURDAY) and (shut := _new_on_shut_markets(closes, intake, markets)):
            words = f"{day} ({_on_markets(shut)})"
            if calendar.is_trading_day(day):
                used.append(words)
            else:
                kept.append(words)
                last = day
    cause = "these prices are dated on a day that is not a trading day of their market"
    remedy = "If the market was open, say so in calendar.csv"
    if used:
        yield Problem(f"{cause}, and are used as that day's closes all the same: {listed(used)}. {remedy}", "prices")
    if last:
        effect = "No level is calculated for such a day, and its prices count only for a listing with no later close"
        if intake.through and last == facts.price_dates[-1] and last > intake.through:
            effect += f". Nothing was closed for {last}: the last closed day is {intake.through}"
        yield Problem(f"{cause}: {listed(kept)}. {effect}. {remedy}", "prices")


def _on_markets(listings: dict[str, list[str]]) -> str:
    first, *others = sorted(listing for each in listings.values() for listing in each)
    more = f" and {len(others):,} more" if others else ""
    return f"{first}{more} on {listed(sorted(listings))}"


def _new_on_shut_markets(closes: Closes, intake: Intake, markets: set[str]) -> dict[str, list[str]]:
    facts, day = intake.after, closes.date
    shut = {market for market in markets if _is_shut(facts, market, day)}
    if not (shut and closes.listings):
        return {}
    old = intake.before.closes(day)
    new = {
        facts.listings[each]
        for each in set(closes.numbers().tolist()).difference(old.numbers().tolist() if old else ())
    }
    if PARIS not in shut:
        new &= set().union(*(facts.quotation.ever_on[market] for market in shut))
    found: dict[str, list[str]] = {}
    for listing in sorted(new):
        if (market := facts.instrument(listing, day).market) in shut:
            found.setdefault(market, []).append(listing)
    return found


def moved_rows(intake: Intake) -> Iterator[Problem]:
    """Ruling 1. A `treat_as` decision goes with its action, whatever their date."""
    kinds = {rows.GivenComposition: "compositions", rows.StartLevel: "start levels", rows.Decision: "decisions"}
    for kind, name in kinds.items():
        found = (
            (each, f"{each.row.subject} from {each.row.date} to {day}")
            for each in intake.new(kind)
            for calendar in _calendars_of(each.row, intake)
            if (day := calendar.on_or_before(each.row.date)) != each.row.date
            and getattr(each.row, "decision", "") != decisions.TREAT_AS
        )
        yield from note(f"these {name} are not dated on a trading day, and move to the one before", found, "date")


def _calendars_of(row: rows.GivenComposition | rows.StartLevel | rows.Decision, intake: Intake) -> list[Calendar]:
    """The calendar of the row's index, or for a decision on every index those of all that are calculated."""
    facts = intake.after
    named = facts.catalogue.find(row.series if isinstance(row, rows.StartLevel) else row.index)
    return [facts.of_index(code).trading_days for code in (named[:1] if named else (g.lead for g in intake.groups))]


def moved_actions(intake: Intake) -> Iterator[Problem]:
    """An ex-date on an index's holiday is ordinary for a listing whose own market is open (ruling 3)."""
    facts, calendar, found = intake.after, closing_days(intake.after), []
    for each in intake.new(rows.Action):
        action = each.row
        day = action.effective or action.date
        if not _is_shut(facts, facts.instrument(action.id, day).market, day):
            continue
        timing = action_type(action.type).timing
        if timing in _EX_DATE:
            when = "all the same" if calendar.is_trading_day(day) else f"on {calendar.on_or_after(day)}"
            found.append((each, f"{action.action_id} of {day} applies {when}"))
        elif timing is Timing.AFTER_CLOSE:
            found.append((each, f"{action.action_id} of {day} applies after the close of {last_day(action, calendar)}"))
    yield from note("these actions are dated on a day that is not a trading day of their market", found, "date")


def calendar_ends(intake: Intake) -> Iterator[Problem]:
    facts, closed, through = intake.after, intake.closed or dt.date.min, intake.through
    if through is None or through <= closed:
        return
    if through.year == LAST_DAY.year:
        yield Problem(f"the trading calendar ends on {LAST_DAY}, and no day after it can be closed")
    ended, known = [], {*intake.before.quotation.ever_on, *(basis.calendar for basis in intake.before.catalogue.bases)}
    markets = {*facts.quotation.ever_on, *(basis.calendar for basis in facts.catalogue.bases)}
    for market in sorted(markets.intersection(facts.calendar.subjects())):
        year = facts.calendar.of(market)[-1].date.year
        # This is said again each year, with its first close.
        if year < through.year and (closed.year < through.year or market not in known):
            ended.append(f"{market} after {year}")
    if ended:
        cause = "these markets have no known holidays, and are taken to trade from Monday to Friday"
        yield Problem(f"{cause}: {listed(ended)}. Give their holidays in calendar.csv", "calendar")
