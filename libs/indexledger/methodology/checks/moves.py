"""Closes that move too far or not as the day's actions say, and dividends that are too large."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from decimal import Decimal

from indexledger.methodology.actions.action_calendar import action_calendar
from indexledger.methodology.actions.action_types import action_type
from indexledger.methodology.actions.ex_date import Effect
from indexledger.methodology.actions.market import ExDate
from indexledger.methodology.checks.day_prices import DayPrices
from indexledger.methodology.checks.findings import Finding, Severity, shown
from indexledger.methodology.model import currencies
from indexledger.methodology.model.definition import Checks
from indexledger.methodology.model.errors import Halt
from indexledger.methodology.model.numbers import ONE, ZERO, plain
from indexledger.methodology.model.prices import Prices
from indexledger.methodology.model.rows import Action

_UNIT_HINT = "Is a split missing, or is the price in another unit, such as pence for pounds?"


class MoveChecks:
    """For one day. A listing that lacks a rate is passed over here, since that halts the indices that hold it."""

    def __init__(self, prices: Prices, day: DayPrices, ex_date: ExDate) -> None:
        self._prices, self._day = prices, day
        self._effects: dict[str, list[Effect]] = defaultdict(list)
        for effect in ex_date.effects:
            if not effect.fault:
                self._effects[effect.action.id].append(effect)
        self._dividends = [action for action, _ in ex_date.dividends]

    def findings(self, rule: Checks) -> list[Finding]:
        found: list[Finding] = []
        moved = self._day.moved_beyond(max(1 - rule.large_move, 1 / rule.extreme_move))
        for listing in sorted({*moved, *self._effects}):
            with suppress(Halt):
                found += self._close(listing, rule)
        special = (each.action for effects in self._effects.values() for each in effects)
        for action in (*self._dividends, *(each for each in special if action_type(each.type).is_payment)):
            with suppress(Halt):
                found += self._dividend(action, rule)
        for action, earlier in action_calendar(self._prices.facts).repeats.get(self._prices.day, ()):
            with suppress(Halt):
                found.append(self._duplicate(action, earlier))
        return found

    def _close(self, listing: str, rule: Checks) -> Iterator[Finding]:
        if not (move := self._day.move(listing)):
            return
        (before, now), effects = move, self._effects.get(listing, ())
        low, high = sorted(move)
        is_extreme, is_large = high >= low * rule.extreme_move, low < high * (1 - rule.large_move)
        went = f"the price went from {shown(before)}{' after the actions of the day' * bool(effects)} to {shown(now)}"
        if unreflected := self._not_reflected(listing, effects, before, now, rule):
            check, message = "action_not_in_prices", unreflected
        elif is_extreme:
            check, message = "large_move", f"{went}, by a factor of {shown(round(high / low, 1))}. {_UNIT_HINT}"
        elif is_large and not self._is_explained(listing, effects, before, now, rule):
            check, message = "large_move", f"{went}, unexplained. {_UNIT_HINT}"
        else:
            return
        severity = Severity.ALWAYS_HOLDS if is_extreme else Severity.HOLDS_IF_STRICT
        date, worth = self._day.closed_on(listing), (ONE, before / now)
        yield Finding(check, listing, message, severity, (listing,), date=date, observed=plain(now), worth=worth)

    def _not_reflected(
        self, listing: str, effects: Sequence[Effect], expected: Decimal, close: Decimal, rule: Checks
    ) -> str:
        """Actions should visibly move the price, and it moves by under a third of that."""
        if not effects or listing in self._day.carried:
            return ""
        before = effects[0].before
        adjustment = abs(expected - before)
        # Vendors adjust their closes for splits and bonus issues, so a smaller one of those is worth a warning.
        changes_shares = any(action_type(effect.action.type).changes_share_count for effect in effects)
        visible = rule.visible_share_change if changes_shares else rule.visible_adjustment
        if adjustment < visible * before or 3 * abs(close - before) >= adjustment:
            return ""
        actions = ", ".join(f"{effect.action.type} {effect.action.action_id}" for effect in effects)
        moves = (
            f"should take the price from {shown(before)} to about {shown(expected)}, but it closed at {shown(close)}"
        )
        return f"{actions} {moves}. Are the closes adjusted already, or is the ex-date wrong?"

    def _is_explained(
        self, listing: str, effects: Sequence[Effect], before: Decimal, now: Decimal, rule: Checks
    ) -> bool:
        """A fall is expected after a spin-off without an estimate, and by the amount of a dividend."""
        paid = sum((self._amount(action) for action in self._dividends if action.id == listing), ZERO)
        is_unpriced = any(effect.action.other_id and not effect.action.price for effect in effects)
        return now < before and (is_unpriced or now + paid >= before * (1 - rule.large_move))

    def _amount(self, action: Action) -> Decimal:
        """A share's payment in the quote currency. For one in shares alone, it is what they take from the close."""
        if action.amount is None:
            new, old = action.new or ZERO, action.old or ONE
            return (self._day.previous_close(action.id) or ZERO) * new / (old + new)
        facts, quote, cum_day = self._prices.facts, self._prices.currency(action.id), self._day.previous_day
        if action.amount_eur is not None and action in self._dividends:
            paid = currencies.paid_to_index(facts, action, quote, cum_day).of(facts.basis.currency)
            return paid * currencies.rate(facts, quote, cum_day, ecb=True)
        return currencies.in_quote_currency(facts, action, quote, cum_day).of(quote)

    def _dividend(self, action: Action, rule: Checks) -> Iterator[Finding]:
        close, amount = self._day.previous_close(action.id), self._amount(action)
        if not close or (amount <= close * rule.large_dividend and amount < close * rule.extreme_dividend):
            return
        severity = Severity.ALWAYS_HOLDS if amount >= close * rule.extreme_dividend else Severity.HOLDS_IF_STRICT
        size = f"is {amount / close:.0%} of the previous close, {shown(close)}"
        hint = "Is the amount in another unit or currency, such as cents?"
        message = f"{action.type} {action.action_id} of {shown(amount)} a share {size}. {hint}"
        yield self._about_action("large_dividend", action, message, severity)

    def _duplicate(self, action: Action, earlier: Action) -> Finding:
        message = f"{action.type} {action.action_id} has the terms of {earlier.action_id}, ex {earlier.date}"
        return self._about_action("duplicate_action", action, message, Severity.HOLDS_IF_STRICT)

    def _about_action(self, check: str, action: Action, message: str, severity: Severity) -> Finding:
        terms = (action.amount, action.amount_eur, action.new, action.old, action.price, action.percent)
        observed = " ".join([action.action_id, *(plain(term) for term in terms if term is not None), action.currency])
        place = "actions", action.date, action.action_id, observed.strip()
        return Finding(check, action.id, message, severity, (action.id,), *place, self._worth(action))

    def _worth(self, action: Action) -> tuple[Decimal, Decimal] | None:
        """A dividend adds its amount to the return. An adjustment adds what it takes off the previous close."""
        if action in self._dividends:
            move = self._day.move(action.id)
            return (1 + self._amount(action) / move[1], ONE) if move else None
        effect = next((each for each in self._effects.get(action.id, ()) if each.action == action), None)
        return (ONE, effect.after / effect.before) if effect and effect.before else None
