"""When the services may close a day by themselves. Ruling 2 would carry a missing close forward without a word."""

import datetime as dt
from collections.abc import Collection, Iterable, Iterator

from indexledger.eventlog import parts
from indexledger.eventlog.api import Outgoing
from indexledger.eventlog.messages import Request, Submission
from indexledger.methodology.intraday.hours import NEW_YORK, Hours, market_close
from indexledger.methodology.intraday.opening import aliases
from indexledger.methodology.intraday.valuation import rate_source
from indexledger.methodology.model.calendar import PARIS
from indexledger.methodology.model.facts import Facts

_NAMED = 8


def last_level(facts: Facts, day: dt.date) -> int:
    """The instant of the day's last level of any index in the store, because one request closes the day for all."""
    rules = {facts.catalogue.on(launch.index, day).publication for launch in facts.launches}
    return max((Hours.of(rule, facts, day).closes for rule in rules), default=0)


def missing(facts: Facts, day: dt.date, traded: Collection[str], members: Collection[str]) -> Iterator[str]:
    """What has yet to be submitted. `traded` has the names that the session's trades came under."""
    eve = facts.trading_days.before(day)
    closed = _priced(facts, day)
    if not closed:
        yield "its closes"
        return
    owners = aliases(facts)
    listings = {owners.get(name, name) for name in traded} & facts.numbers.keys()

    def markets(ids: Iterable[str]) -> set[str]:
        return {facts.instrument(listing, day).market for listing in ids}

    known_open = {market for market in (PARIS, NEW_YORK) if market_close(facts, market, day)}
    if silent := (markets(listings) | (markets(_priced(facts, eve)) & known_open)) - markets(closed):
        yield f"the closes of {_some(silent)}"
    elif absent := listings.intersection(members) - closed:
        yield f"the closes of {_some(absent)}, which traded"
    quoted = {facts.instrument(listing, day).currency for listing in closed}
    rates = [facts.fx.on(rate_source(currency)[0], day) for currency in quoted]
    if stale := {rate.currency for rate in rates if rate and eve <= rate.date < day}:
        yield f"the rates of {_some(stale)}"


def request(day: dt.date, journal_position: int) -> list[Outgoing]:
    """The request to close a day. Every calculator gives it the same id, so reference data takes it once."""
    submission = Submission(by="calculator", request=Request(close=True, through=day))
    return parts.records(parts.identify(f"close-{day}-at-{journal_position}", submission), submission)


def _priced(facts: Facts, day: dt.date) -> set[str]:
    closes = facts.closes(day)
    return {facts.listings[number] for number in closes.numbers().tolist()} if closes else set()


def _some(names: Collection[str]) -> str:
    more = len(names) - _NAMED
    return ", ".join(sorted(names)[:_NAMED]) + (f" and {more} more" if more > 0 else "")
