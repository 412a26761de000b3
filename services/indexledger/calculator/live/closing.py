"""When the services may close a day by themselves: for all families, or first for those whose markets have closed."""

import datetime as dt
from collections.abc import Collection, Iterable, Iterator
from hashlib import sha256
from itertools import chain

from indexledger.eventlog import parts
from indexledger.eventlog.api import Outgoing
from indexledger.eventlog.messages import Request, Submission
from indexledger.methodology.actions.action_calendar import action_calendar
from indexledger.methodology.calculation.engine import CalculationState, groups_needed
from indexledger.methodology.calculation.plan import GroupPlan, closing_days, plan
from indexledger.methodology.calculation.review_calendar import review_calendar
from indexledger.methodology.checks.findings import some
from indexledger.methodology.intraday.hours import Hours
from indexledger.methodology.intraday.opening import aliases
from indexledger.methodology.model.currencies import rates_needed
from indexledger.methodology.model.eligibility import on_market
from indexledger.methodology.model.facts import Facts


def last_level(facts: Facts, day: dt.date, indices: Iterable[str] | None = None) -> int:
    """The instant of the day's last level of some indices, by default of all that are launched."""
    codes = facts.launches.subjects() if indices is None else indices
    definitions = (facts.catalogue.on(code, day) for code in codes)
    distinct = {(each.calendar, each.publication): each for each in definitions if facts.is_open(each.calendar, day)}
    return max((Hours.of(each, facts, day).closes for each in distinct.values()), default=0)


def missing(
    facts: Facts,
    day: dt.date,
    traded: Collection[str],
    members: Collection[str],
    needed: set[str] | None = None,
    indices: Iterable[str] | None = None,
) -> Iterator[str]:
    """What has yet to be submitted for the `needed` listings and for the series of `indices`, by default all of both.

    `traded` has the names of the trades.
    """
    eve = closing_days(facts).before(day)
    closed = _priced(facts, day)
    if not closed:
        yield "its closes"
        return
    owners = aliases(facts)
    needed = set(facts.numbers) if needed is None else needed
    listings = {owners.get(name, name) for name in traded} & needed

    def markets(ids: Iterable[str]) -> set[str]:
        return {facts.instrument(listing, day).market for listing in ids}

    # An index's own market is expected even if it was shut on the store's previous day.
    eves = {eve, *(facts.of_index(code).trading_days.before(day) for code in facts.launches.subjects())}
    before = {listing for each in eves for listing in _priced(facts, each)}
    open_markets = {market for market in markets(before & needed) if facts.is_open(market, day)}
    if silent := (markets(listings) | open_markets) - markets(closed):
        yield f"the closes of {some(silent)}"
    elif absent := listings.intersection(members) - closed:
        yield f"the closes of {some(absent)}, which traded"
    quoted = {facts.instrument(listing, day).currency for listing in closed & needed}
    converted = {
        each for basis in facts.catalogue.bases for quote in quoted for each in rates_needed(quote, basis.currency)
    }
    for code in facts.launches.subjects() if indices is None else indices:
        index = facts.catalogue.on(code, day)
        if index.series_need_rates and facts.is_open(index.calendar, day):
            converted.update(*(rates_needed(each.currency or index.currency, index.currency) for each in index.series))
    rates = [facts.fx.on(currency, day) for currency in converted]
    if stale := {rate.currency for rate in rates if rate and eve <= rate.date < day}:
        yield f"the rates of {some(stale)}"


def ready_families(
    facts: Facts, closed: CalculationState, day: dt.date, families: Iterable[str], now: int, traded: Collection[str]
) -> Iterator[str]:
    """Those whose last level is past and whose closes and rates are in, as are those of the families they read."""
    groups = plan(facts)
    for family in families:
        own = groups_needed(groups, [family])
        if family in closed.halted or last_level(facts, day, (code for each in own for code in each.published)) > now:
            continue
        members = {listing for group in own for listing in _members(group, closed)}
        needed = set(members)
        for group in own:
            seen = facts.of_index(group.lead)
            needed.update(_linked(seen, day, members), _candidates(seen, day, group))
        if not any(missing(facts, day, traded, members, needed, [code for each in own for code in each.published])):
            yield family


def _members(group: GroupPlan, closed: CalculationState) -> Iterator[str]:
    for state in (closed.indices[code] for code in group.indices if code in closed.indices):
        yield from state.live.holdings if state.live else ()
        yield from state.pending.portfolio.holdings if state.pending else ()


def _linked(facts: Facts, day: dt.date, members: Collection[str]) -> Iterator[str]:
    """The companies that the day's spin-offs and takeovers bring in, and those that its decisions name."""
    calendar = action_calendar(facts)
    actions = chain(calendar.ex_date.get(day, ()), calendar.removals.get(day, ()))
    yield from (action.other_id for action in actions if action.other_id and action.id in members)
    yield from (decision.id for decision in facts.decisions_by_day.get(day, ()) if decision.id)


def _candidates(facts: Facts, day: dt.date, group: GroupPlan) -> Iterator[str]:
    """The listings of a composition that is supplied for the day, and on a cut-off day the review's whole universe."""
    for code in group.indices:
        if supplied := facts.supplied_compositions.get((code, day)):
            yield from (each.id for each in supplied.constituents)
    if not (group.reviews and review_calendar(facts).with_cut_off(group.lead, day)):
        return
    for universe in facts.catalogue.on(group.lead, day).universe:
        listed = facts.members.on(universe.list, day) if universe.list else None
        # A universe that is an index is covered by that index's own group.
        possible = () if universe.index else listed.ids if listed else facts.listings
        yield from (listing for listing in possible if on_market(facts.instrument(listing, day), universe))


def request(day: dt.date, journal_position: int, families: tuple[str, ...] = ()) -> list[Outgoing]:
    """The request to close a day. Every calculator gives it the same id, so reference data takes it once."""
    submission = Submission(by="calculator", request=Request(close=True, through=day, families=families))
    key = f"close-{day}-at-{journal_position}"
    if families:
        key += f"-{sha256(' '.join(families).encode()).hexdigest()[:16]}"
    return parts.records(parts.identify(key, submission), submission)


def _priced(facts: Facts, day: dt.date) -> set[str]:
    closes = facts.closes(day)
    return {facts.listings[number] for number in closes.numbers().tolist()} if closes else set()
