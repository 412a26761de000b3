"""The divisor and the levels of one published index, and the events that record them."""

import datetime as dt
from collections.abc import Mapping
from decimal import Decimal

from msgspec import Struct

from indexledger.methodology.actions.ex_date import Effect
from indexledger.methodology.actions.market import ExDate
from indexledger.methodology.actions.portfolio import Change, Portfolio
from indexledger.methodology.calculation import series, series_rates
from indexledger.methodology.calculation.basket import Basket
from indexledger.methodology.model import decisions
from indexledger.methodology.model.definition import Definition
from indexledger.methodology.model.errors import BrokenInvariant, Halt
from indexledger.methodology.model.events import (
    AFTER_CLOSE,
    BEFORE_OPEN,
    Adjustment,
    Cause,
    Close,
    Conversion,
    Dividend,
    Level,
)
from indexledger.methodology.model.numbers import ZERO, agree
from indexledger.methodology.model.paragraphs import paragraph
from indexledger.methodology.model.prices import Prices
from indexledger.methodology.model.rows import Decision
from indexledger.methodology.model.series_kinds import Period
from indexledger.methodology.model.versioning import versioned

# A consumer's double has about 15 digits, so it could not hold a larger level.
_LEVEL_LIMIT = Decimal(10) ** 15


@versioned
def require_publishable(closes: Mapping[str, Decimal]) -> None:
    if max(closes.values()) >= _LEVEL_LIMIT:
        code = max(closes, key=closes.__getitem__)
        raise Halt(f"{code} would close at {closes[code]:.3E}, and a level must stay below {_LEVEL_LIMIT:.0E}")


class Levels(Struct, dict=True):
    day: dt.date
    divisor: Decimal
    # M at the last close, plus the flows of the adjustments since.
    value: Decimal
    closes: dict[str, Decimal]
    dividends: tuple[Dividend, ...] = ()

    def __post_init__(self) -> None:
        # A snapshot does not hold the basket, so it is built from the live composition when it is first needed.
        self._basket: Basket | None = None

    def _basket_of(self, portfolio: Portfolio, prices: Prices) -> Basket:
        if self._basket is None:
            self._basket = Basket(portfolio.holdings.values(), prices)
        return self._basket

    def take_dividends(self, ex_date: ExDate, portfolio: Portfolio, definition: Definition, prices: Prices) -> None:
        """Ruling 8: dividends are paid on the holdings from before the day's ex-date actions."""
        held = portfolio.holdings
        if not held.keys().isdisjoint(ex_date.paying) and definition.series:
            due, taxed = [each for each in ex_date.dividends if each[0].id in held], definition.is_taxed
            self.dividends = tuple([series.dividend(*each, held[each[0].id], taxed, prices) for each in due])

    def take_as_dividend(self, effect: Effect, portfolio: Portfolio, definition: Definition, prices: Prices) -> None:
        """CAC family 6.7 and ruling 9: the return series reinvest what a bonus issue takes from the previous close."""
        if definition.series:
            holding = portfolio.holdings[effect.action.id]
            self.dividends += (series.dividend(effect.action, effect.before, holding, definition.is_taxed, prices),)

    def adjust(self, timing: str, change: Change, portfolio: Portfolio, prices: Prices) -> Adjustment:
        changed = sorted(change.prices)
        holdings = tuple(portfolio.holdings[listing] for listing in changed)
        if self._basket:
            self._basket.update(holdings, change.removed, prices)
        if timing == BEFORE_OPEN:
            before, after = self.value, self.value + change.flow
        else:
            after = self._basket_of(portfolio, prices).value(prices)[0]
            before = after - change.flow
        # Rulings 15 and 16: a company that leaves at another price than its close does move the level.
        gains = (held.weighted_shares * (price - prices.converted(held.id)) for held, price in change.exit_prices)
        old = self._move_divisor(before, after, sum(gains, ZERO))
        reason = " ".join(sorted({cause.kind for cause in change.causes}))
        converted = tuple(change.prices[listing] for listing in changed)
        causes, removed = tuple(change.causes), tuple(change.removed)
        return Adjustment(timing, reason, causes, before, after, old, self.divisor, False, holdings, converted, removed)

    def rebalance(self, cause: Cause, old: Portfolio, new: Portfolio, prices: Prices) -> Adjustment:
        basket, held = self._basket_of(old, prices), old.holdings
        removed = tuple(sorted(old.holdings.keys() - new.holdings.keys()))
        basket.update([each for each in new.holdings.values() if each != held.get(each.id)], removed, prices)
        before, after = self.value, basket.value(prices)[0]
        return self._whole_composition(cause, before, self._move_divisor(before, after), new, prices, removed)

    def _move_divisor(self, before: Decimal, after: Decimal, gain: Decimal = ZERO) -> Decimal:
        """Ruling 6: the level stays as it was, but for any `gain` in M on those that leave. Returns the old divisor."""
        if min(before, after) <= 0:
            raise Halt("the index would be left with no value")
        old, level = self.divisor, (self.value + gain) / self.divisor
        self.value = after
        if after != before:
            self.divisor = old * after / before
        if not agree(after / self.divisor, level):
            raise BrokenInvariant(f"an adjustment moves the level from {level:.6f} to {after / self.divisor:.6f}")
        return old

    def _whole_composition(
        self,
        cause: Cause,
        before: Decimal | None,
        old_divisor: Decimal | None,
        portfolio: Portfolio,
        prices: Prices,
        removed: tuple[str, ...] = (),
    ) -> Adjustment:
        holdings = portfolio.in_order()
        converted = prices.all_converted([holding.id for holding in holdings])
        values = before, self.value, old_divisor, self.divisor
        return Adjustment(AFTER_CLOSE, cause.kind, (cause,), *values, True, holdings, converted, removed)

    def close(self, portfolio: Portfolio, definition: Definition, prices: Prices, decided: list[Decision]) -> Close:
        basket = self._basket_of(portfolio, prices)
        if prices.day in prices.facts.quotation.new_currency:
            basket.arrange(prices)
        self.value, column = basket.value(prices)
        level, causes = self.value / self.divisor, []
        for decision in decided:
            if decision.decision == decisions.CLOSE_AT_LEVEL and decision.index == definition.code:
                level = Decimal(decision.value)
            elif decision.decision != decisions.SET_PRICE or decision.id not in portfolio.holdings:
                continue
            causes.append(decisions.as_cause(decision, paragraph(definition, decision.decision)))
        previous = self.closes if prices.day > self.day else {}
        conversions, interest = self._close_series(definition, previous, level, prices)
        shown, ended = self._stop_at_zero(definition, previous)
        require_publishable(self.closes)
        self.day, dividends, self.dividends = prices.day, self.dividends, ()
        levels, (rates, quoted) = tuple(map(Level, shown, shown.values())), basket.quotes(prices)
        of_series = conversions, interest, ended
        return Close(levels, self.value, self.divisor, column, rates, quoted, dividends, tuple(causes), *of_series)

    def _close_series(
        self, definition: Definition, previous: Mapping[str, Decimal], level: Decimal, prices: Prices
    ) -> tuple[tuple[Conversion, ...], Decimal | None]:
        """Returns the rates that were used. `previous` is empty on the first day, whose levels stay as they started."""
        facts, day = prices.facts, prices.day
        conversions: tuple[Conversion, ...] = ()
        interest, growths = None, {}
        if definition.series_need_rates:
            conversions = series_rates.conversions(
                definition.series, definition.currency, previous, facts, self.day, day
            )
            interest = series_rates.interest_rate(definition, previous, facts, self.day)
            growths = {each.currency: each.rate / each.previous for each in conversions if each.previous}
        if previous:
            xd = series.xd_adjustments(self.dividends, self.divisor)
            period = Period(day, (day - self.day).days, interest, growths)
            self.closes = series.levels(definition, previous, level, xd, period)
        return conversions, interest

    def _stop_at_zero(
        self, definition: Definition, previous: Mapping[str, Decimal]
    ) -> tuple[Mapping[str, Decimal], tuple[str, ...]]:
        """Ruling 42. Returns the levels to publish, and the series that end with them."""
        if min(self.closes.values()) > ZERO:
            return self.closes, ()
        ending = series.reaching_zero(definition, previous, self.closes)
        self.closes |= dict.fromkeys(ending, ZERO)
        gone = {each.code for each in definition.series if series.has_ended(each, previous)}
        return {code: level for code, level in self.closes.items() if code not in gone}, ending

    @classmethod
    def start(cls, portfolio: Portfolio, definition: Definition, prices: Prices) -> tuple["Levels", Adjustment]:
        """Ruling 5: d = M / level. A series that start.csv does not name starts at its base value."""
        facts, closes = prices.facts, {}
        for each in definition.all_series:
            rows = [row for row in facts.start.of(each.code) if facts.trading_days.on_or_before(row.date) == prices.day]
            closes[each.code] = rows[-1].level if rows else each.first_level(definition.base_value)
        value = Basket(portfolio.holdings.values(), prices).value(prices)[0]
        if value <= 0:
            raise Halt("it has no member with any value to start from")
        levels = cls(prices.day, value / closes[definition.code], value, closes)
        cause = Cause("start", rule=paragraph(definition, "start"), formula="d = M / level")
        return levels, levels._whole_composition(cause, None, None, portfolio, prices)
