"""The divisor and the levels of one published index, and the events that record them."""

import datetime as dt
from decimal import Decimal

from msgspec import Struct

from indexledger.methodology.actions.market import ExDate
from indexledger.methodology.actions.portfolio import Change, Portfolio
from indexledger.methodology.calculation import series
from indexledger.methodology.calculation.basket import Basket
from indexledger.methodology.model import decisions
from indexledger.methodology.model.definition import Definition
from indexledger.methodology.model.errors import Halt
from indexledger.methodology.model.events import AFTER_CLOSE, BEFORE_OPEN, Adjustment, Cause, Close, Dividend, Level
from indexledger.methodology.model.numbers import ZERO
from indexledger.methodology.model.paragraphs import paragraph
from indexledger.methodology.model.prices import Prices
from indexledger.methodology.model.rows import Decision


class Levels(Struct, dict=True):
    day: dt.date
    divisor: Decimal
    # M, kept up with each adjustment.
    value: Decimal
    closes: dict[str, Decimal]
    dividends: tuple[Dividend, ...] = ()

    def __post_init__(self) -> None:
        self._basket: Basket | None = None
        self._last_basket: Basket | None = None

    def basket(self, portfolio: Portfolio, prices: Prices) -> Basket:
        if self._basket is None:
            self._basket = self._last_basket = Basket(portfolio, prices, self._last_basket)
        return self._basket

    def take_dividends(self, night: ExDate, portfolio: Portfolio, definition: Definition, prices: Prices) -> None:
        """Ruling 8: on the holdings from before the day's ex-date actions."""
        held = portfolio.holdings
        if not held.keys().isdisjoint(night.paying) and definition.series:
            due, taxed = [each for each in night.dividends if each[0].id in held], definition.is_taxed
            self.dividends = tuple([series.dividend(*each, held[each[0].id], taxed, prices) for each in due])

    def adjust(self, timing: str, change: Change, portfolio: Portfolio, prices: Prices) -> Adjustment:
        changed = sorted(change.prices)
        holdings = tuple(portfolio.holdings[listing] for listing in changed)
        if change.removed or not (self._basket and all(map(self._basket.reweigh, holdings))):
            self._basket = None
        if timing == BEFORE_OPEN:
            before, after = self.value, self.value + change.flow
        else:
            after = self.basket(portfolio, prices).value(prices)[0]
            before = after - change.flow
        old = self._move_divisor(before, after)
        reason = " ".join(sorted({cause.kind for cause in change.causes}))
        euros = tuple(change.prices[listing] for listing in changed)
        causes, removed = tuple(change.causes), tuple(change.removed)
        return Adjustment(timing, reason, causes, before, after, old, self.divisor, False, holdings, euros, removed)

    def rebalance(self, cause: Cause, old: Portfolio, new: Portfolio, prices: Prices) -> Adjustment:
        self._basket = None
        before, after = self.value, self.basket(new, prices).value(prices)[0]
        removed = tuple(sorted(old.holdings.keys() - new.holdings.keys()))
        return self._whole(cause, before, self._move_divisor(before, after), new, prices, removed)

    def _move_divisor(self, before: Decimal, after: Decimal) -> Decimal:
        """Ruling 6. Returns the old divisor."""
        if min(before, after) <= 0:
            raise Halt("the index would be left with no value")
        old, self.value = self.divisor, after
        if after != before:
            self.divisor = old * after / before
        return old

    def _whole(
        self,
        cause: Cause,
        before: Decimal | None,
        old_divisor: Decimal | None,
        portfolio: Portfolio,
        prices: Prices,
        removed: tuple[str, ...] = (),
    ) -> Adjustment:
        holdings = portfolio.in_order()
        euros = prices.all_in_euros([holding.id for holding in holdings])
        values = before, self.value, old_divisor, self.divisor
        return Adjustment(AFTER_CLOSE, cause.kind, (cause,), *values, True, holdings, euros, removed)

    def close(self, portfolio: Portfolio, definition: Definition, prices: Prices, decided: list[Decision]) -> Close:
        if prices.day in prices.facts.quotation.new_currency:
            self._basket = None
        basket = self.basket(portfolio, prices)
        self.value, column = basket.value(prices)
        level, causes = self.value / self.divisor, []
        for decision in decided:
            if decision.decision == decisions.CLOSE_AT_LEVEL and decision.index == definition.code:
                level = Decimal(decision.value)
            elif decision.decision != decisions.SET_PRICE or decision.id not in portfolio.holdings:
                continue
            causes.append(decisions.as_cause(decision, paragraph(definition, decision.decision)))
        if prices.day > self.day:
            xd = series.xd_adjustments(self.dividends, self.divisor)
            self.closes = series.levels(definition, self.closes, level, xd, (prices.day - self.day).days)
        if min(self.closes.values()) <= ZERO:
            raise Halt("a level would fall to zero or below")
        self.day, dividends, self.dividends = prices.day, self.dividends, ()
        levels, (rates, quoted) = tuple(map(Level, self.closes, self.closes.values())), basket.quotes(prices)
        return Close(levels, self.value, self.divisor, column, rates, quoted, dividends, tuple(causes))

    @classmethod
    def start(cls, portfolio: Portfolio, definition: Definition, prices: Prices) -> tuple["Levels", Adjustment]:
        """Ruling 5: d = M / level. A series that start.csv does not name starts at its base value."""
        facts, closes = prices.facts, {}
        for each in definition.all_series:
            given = [
                row for row in facts.start.of(each.code) if facts.trading_days.on_or_before(row.date) == prices.day
            ]
            closes[each.code] = given[-1].level if given else each.base_value or definition.base_value
        value = Basket(portfolio, prices).value(prices)[0]
        if value <= 0:
            raise Halt("it has no member with any value to start from")
        levels = cls(prices.day, value / closes[definition.code], value, closes)
        cause = Cause("start", rule=paragraph(definition, "start"), formula="d = M / level")
        return levels, levels._whole(cause, None, None, portfolio, prices)
