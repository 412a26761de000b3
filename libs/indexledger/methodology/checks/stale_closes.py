"""Closes that are missing or repeated. Ruling 2 carries the last price on, and these checks say so."""

import datetime as dt
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

from indexledger.methodology.actions.action_calendar import action_calendar
from indexledger.methodology.checks.day_prices import DayPrices
from indexledger.methodology.checks.findings import Finding, Severity, shown, some
from indexledger.methodology.model import decisions
from indexledger.methodology.model.calendar import PARIS
from indexledger.methodology.model.definition import Checks
from indexledger.methodology.model.prices import Prices

# Fewer equal closes than these may be chance: in the whole feed, and on one market.
_FEWEST_REPEATED, _FEWEST_REPEATED_ON_A_MARKET = 2, 5
_OLD_FILE_HINT = "Was an old file sent again under a new date?"


class StaleCloseChecks:
    """For one day."""

    def __init__(self, prices: Prices, day: DayPrices) -> None:
        self._prices, self._facts, self._day, self._date = prices, prices.facts, day, prices.day

    def missing(self, carried: Iterable[str], rule: Checks) -> Iterator[Finding]:
        """For those of an index's members that have no close today. A market or a day without any is one finding."""
        by_market: dict[str, list[str]] = defaultdict(list)
        for listing in sorted(carried):
            if self._day.closed_on(listing) is None:
                yield from self._estimated(listing)
            elif self._is_open(market := self._market(listing)) is not False and not self._is_excused(listing):
                by_market[market].append(listing)
        if by_market and not self._day.has_close.any():
            every = tuple(listing for listings in by_market.values() for listing in listings)
            yield self._carried("missing_day", "", "no listing has a close, so all the last ones are used", every)
            return
        alone: list[str] = []
        for market, listings in sorted(by_market.items()):
            if any(self._has_close(each) for each in self._listings_on(market)):
                alone += listings
            else:
                yield self._missing_market(market, listings, rule)
        yield from self._missing_listings(alone, rule)

    def _is_excused(self, listing: str) -> bool:
        decided = self._facts.decisions_by_day.get(self._date, ())
        is_set = any(each.decision == decisions.SET_PRICE and each.id == listing for each in decided)
        return is_set or action_calendar(self._facts).suspended_since(listing, self._date) is not None

    def _estimated(self, listing: str) -> Iterator[Finding]:
        """Ruling 13 allows an estimate until a new company trades, so it holds no day."""
        if self._facts.numbers[listing] not in self._prices.faults:
            price = self._prices.last(listing)
            carried_at = f"the estimate {shown(price)}" if price else "zero, for lack of an estimate"
            message = f"it has never had a close, and is carried at {carried_at}"
            yield Finding("estimated_price", listing, message, Severity.NEVER_HOLDS, (listing,))

    def _missing_market(self, market: str, listings: Sequence[str], rule: Checks) -> Finding:
        if self._is_open(market):
            message = "the market was open, but none of its listings has a close, so the last ones are used"
            return self._carried("missing_market", market, message, listings)
        message = "none of the market's listings has a close. calendar.csv does not have it, so it is taken to be shut"
        is_long = all(self._is_long_ago(listing, rule) for listing in listings)
        severity = Severity.HOLDS_IF_STRICT if is_long else Severity.NEVER_HOLDS
        return Finding("missing_market", market, message, severity, tuple(listings), date=self._date)

    def _missing_listings(self, listings: Sequence[str], rule: Checks) -> Iterator[Finding]:
        """Listings that stopped trading can stay in an index for years, so several of those are one finding."""
        old = [listing for listing in listings if self._is_long_ago(listing, rule)]
        together = set(old) if len(old) > 1 else set()
        for listing in listings:
            if listing not in together:
                message = f"there is no close since {self._day.closed_on(listing)}, so that one is used"
                yield self._carried("stale_price", listing, message, (listing,))
        if together:
            message = f"{some(old)} have had no close for over {rule.stale_days} trading days, so the last are used"
            yield self._carried("stale_price", "", message, old)

    def _is_long_ago(self, listing: str, rule: Checks) -> bool:
        closed_on = self._day.closed_on(listing) or dt.date.min
        return closed_on < self._facts.trading_days.before(self._date, rule.stale_days)

    def _carried(self, check: str, subject: str, message: str, listings: Sequence[str]) -> Finding:
        return Finding(check, subject, message, Severity.HOLDS_IF_STRICT, tuple(listings), date=self._date)

    def repeated(self, rule: Checks) -> list[Finding]:
        """Closes that equal the day before's: all of them, all of one market's, or one listing's for days on end."""
        found = list(self._repeated_together)
        named = {listing for finding in found for listing in finding.listings}
        message = f"the close has not changed for {rule.stale_days} trading days"
        for listing in self._day.unchanged_for(rule.stale_days):
            if listing not in named and not self._is_excused(listing):
                found.append(Finding("stale_price", listing, message, Severity.NEVER_HOLDS, (listing,)))
        return found

    @cached_property
    def _repeated_together(self) -> list[Finding]:
        unchanged = self._day.listings(self._day.is_unchanged)
        if len(unchanged) < _FEWEST_REPEATED:
            return []
        if len(unchanged) == self._day.has_close.sum():
            # A vendor may fill a market's holiday with the closes before it.
            listings = [listing for listing in unchanged if self._is_open(self._market(listing)) is not False]
            return [
                self._carried("repeated_closes", "", f"every close equals the one before. {_OLD_FILE_HINT}", listings)
            ]
        found = []
        counts = Counter(map(self._market, unchanged) if len(unchanged) >= _FEWEST_REPEATED_ON_A_MARKET else ())
        for market in sorted(each for each, count in counts.items() if count >= _FEWEST_REPEATED_ON_A_MARKET):
            with_close = (listing for listing in self._listings_on(market) if self._has_close(listing))
            if self._is_open(market) is not False and all(map(set(unchanged).__contains__, with_close)):
                listings = [listing for listing in unchanged if self._market(listing) == market]
                message = f"every close of the market equals the one before. {_OLD_FILE_HINT}"
                found.append(self._carried("repeated_closes", market, message, listings))
        return found

    def _market(self, listing: str) -> str:
        return self._facts.instrument(listing, self._date).market

    def _has_close(self, listing: str) -> bool:
        return bool(self._day.has_close[self._facts.numbers[listing]])

    def _listings_on(self, market: str) -> Iterator[str]:
        # A listing without an instrument row is on the Paris market.
        possible = self._facts.listings if market == PARIS else self._facts.quotation.ever_on.get(market, ())
        return (listing for listing in possible if self._market(listing) == market)

    def _is_open(self, market: str) -> bool | None:
        return self._facts.is_open(market, self._date)
