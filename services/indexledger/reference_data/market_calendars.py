"""Which shipped calendars a store takes. It takes each one once, so an upgrade changes no row that it has."""

from collections.abc import Container, Iterable, Sequence
from itertools import chain

from indexledger.definitions.calendar import market_calendar, other_markets, shipped_calendar
from indexledger.eventlog.source_location import SourceRow
from indexledger.methodology.model.facts import Facts
from indexledger.methodology.model.rows import CalendarDay, key
from indexledger.reference_data.changes import RowChange

_FILE = "the shipped calendar"


def beside(own: Sequence[SourceRow], facts: Facts) -> list[SourceRow]:
    """The shipped rows that complete a store's first calendar.csv, or one that replaces its whole calendar."""
    taken = [market for market in sorted(other_markets()) if _is_taken(market, facts)]
    return _without(chain(shipped_calendar(), *map(market_calendar, taken)), {key(each.row) for each in own})


def not_yet_taken(markets: Iterable[str], facts: Facts) -> list[RowChange]:
    """The shipped calendars of those markets that have not had theirs. The store's own rows lead."""
    new = [each for each in sorted(other_markets().intersection(markets)) if not _is_taken(each, facts)]
    own = {key(row) for market in new for row in facts.calendar.of(market)}
    return [RowChange(None, each.row, each) for each in _without(chain(*map(market_calendar, new)), own)]


def may_change_warnings(new: Iterable[RowChange], before: Facts) -> bool:
    """Whether closed days were checked without one of these calendars, as in a store of release 0.1.0."""
    return any(change.place.row.market in before.quotation.ever_on for change in new)


def _is_taken(market: str, facts: Facts) -> bool:
    """The user may have given some rows of the market, so this looks for the first day of the shipped calendar."""
    return bool(facts.calendar.of(market)) and facts.calendar.like(next(market_calendar(market))) is not None


def _without(rows: Iterable[CalendarDay], own: Container[object]) -> list[SourceRow]:
    return [SourceRow(row, _FILE) for row in rows if key(row) not in own]
