"""Removals and takeovers after a close (CAC family 6.2 and 6.3; rulings 6 and 13 to 18)."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from decimal import Decimal

from msgspec import Struct
from msgspec.structs import replace

from indexledger.methodology.actions.action_calendar import action_calendar
from indexledger.methodology.actions.action_types import SHARE_BID, action_cause, action_type, other_qualifies
from indexledger.methodology.actions.ex_date import times_ratio
from indexledger.methodology.actions.portfolio import ONE_SHARE, Change, Portfolio
from indexledger.methodology.model import currencies, decisions, eligibility
from indexledger.methodology.model.definition import Definition
from indexledger.methodology.model.errors import Halt
from indexledger.methodology.model.events import Cause, Figure, Holding
from indexledger.methodology.model.numbers import ONE, ZERO
from indexledger.methodology.model.paragraphs import paragraph
from indexledger.methodology.model.prices import Prices
from indexledger.methodology.model.rows import Action, Decision


class Exit(Struct, frozen=True):
    """A listing that leaves at `price` in its quote currency (None: its last one), or by a share bid."""

    source: Action | Decision
    price: Decimal | None = None
    share_bid: Action | None = None
    note: str = ""
    treatment: Decision | None = None


def exits(
    definition: Definition,
    prices: Prices,
    is_held: Callable[[str], bool],
    removals: Sequence[Decision],
    treatment: Callable[[Action], Decision | None],
) -> dict[str, Exit]:
    """Who leaves after today's close. A decision overrides a removal action, and that overrides a spin-off."""
    facts, day = prices.facts, prices.day
    found = {}
    ex_day = facts.trading_days.after(day)
    for action in action_calendar(facts).ex_date.get(ex_day, ()):
        is_demerger = action_type(action.type).is_demerger
        if is_demerger and is_held(action.id) and _nothing_qualifies(action.id, definition, prices):
            found[action.id] = Exit(action, note="no company that results from the spin-off qualifies")
    for action in action_calendar(facts).removals.get(day, ()):
        if not is_held(action.id):
            continue
        kind = action_type(action.type)
        if kind.is_bid:
            found[action.id] = _takeover(action, definition, prices, treatment(action))
        else:
            found[action.id] = Exit(action, kind.removal_price if action.price is None else action.price)
    for decision in removals:
        default = ZERO if action_calendar(facts).suspended_since(decision.id, day) else None
        found[decision.id] = Exit(decision, Decimal(decision.value) if decision.value else default)
    return found


def _nothing_qualifies(parent: str, definition: Definition, prices: Prices) -> bool:
    facts = prices.facts
    ex_day = facts.trading_days.after(prices.day)
    actions = action_calendar(facts).ex_date[ex_day]
    spin_offs = (each for each in actions if each.id == parent and action_type(each.type).is_demerger)
    return not eligibility.qualifies(facts, definition, parent, ex_day) and not any(
        other_qualifies(facts, definition, action, ex_day) for action in spin_offs
    )


def _takeover(action: Action, definition: Definition, prices: Prices, treatment: Decision | None) -> Exit:
    in_shares = treatment.value == SHARE_BID if treatment else _is_share_bid(action, definition, prices)
    if not (action.other_id and in_shares):
        return Exit(action, note="a cash bid", treatment=treatment)
    gone = action_calendar(prices.facts).is_gone(action.other_id, prices.day)
    if gone or not other_qualifies(prices.facts, definition, action, prices.day):
        return Exit(action, note="the acquirer does not qualify", treatment=treatment)
    return Exit(action, share_bid=action, treatment=treatment)


def _is_share_bid(action: Action, definition: Definition, prices: Prices) -> bool:
    """CAC family 6.2.1: the share part is at least 75% of the offer on the day its terms were published."""
    if not (action.other_id and action.amount):
        return bool(action.other_id)
    facts = prices.facts
    day = min(facts.trading_days.on_or_before(action.terms_date or action.date), prices.day)
    close = prices.converted_on(action.other_id, day) or _acquirer_close(action, prices)
    offered = currencies.declared(action, facts.instrument(action.id, day).currency)
    shares, cash = times_ratio(close, action), currencies.converted(facts, offered, day).of(facts.basis.currency)
    return shares >= definition.actions.share_bid_minimum * (shares + cash)


def _cash_part(action: Action, prices: Prices) -> Decimal:
    if not action.amount:
        return ZERO
    offered = currencies.declared(action, prices.currency(action.id))
    return currencies.converted(prices.facts, offered, prices.day).of(prices.facts.basis.currency)


def _acquirer_close(action: Action, prices: Prices) -> Decimal:
    """In the index's currency. An acquirer that has no price yet is worth what the target's last price implies."""
    if prices.has_price(action.other_id):
        return prices.converted(action.other_id)
    return max(prices.converted(action.id) - _cash_part(action, prices), ZERO) / times_ratio(ONE, action)


def estimate_acquirers(prices: Prices) -> None:
    """Give each acquirer without a price its implied one, which counts as its close until there is a price."""
    for action in action_calendar(prices.facts).removals.get(prices.day, ()):
        if action.other_id and prices.has_price(action.id) and not prices.has_price(action.other_id):
            # Without a rate there is no estimate, which halts only the indices that take the acquirer in.
            with suppress(Halt):
                prices.set(action.other_id, _acquirer_close(action, prices) * prices.rate_of(action.other_id))


def disqualified_bids(leaving: Mapping[str, Exit], tiers: Sequence[Portfolio]) -> set[str]:
    """The targets whose acquirer may not replace them: it is in another tier (ruling 18), or has F = 0 (ruling 15).

    An acquirer from outside that buys targets in several tiers at one close enters the highest of them.
    """

    def tier_of(listing: str) -> int:
        return next((place for place, tier in enumerate(tiers) if listing in tier.holdings), len(tiers))

    disqualified, entered = set(), dict[str, int]()
    bids = [each.share_bid for each in leaving.values() if each.share_bid]
    for bid in sorted(bids, key=lambda each: (tier_of(each.id), each.id)):
        target, acquirer = tier_of(bid.id), tier_of(bid.other_id)
        if acquirer == len(tiers):
            allowed = entered.setdefault(bid.other_id, target) == target
        else:
            allowed = acquirer == target and bool(tiers[acquirer].holdings[bid.other_id].free_float)
        if not allowed:
            disqualified.add(bid.id)
    return disqualified


def settle(
    portfolio: Portfolio, leaving: Mapping[str, Exit], disqualified: set[str], definition: Definition, prices: Prices
) -> Change | None:
    """Ruling 6: all that leaves at one close is one adjustment."""
    due = {
        listing: Exit(action, note="it does not qualify after the action")
        for listing, action in portfolio.leaving.items()
        if listing == action.id or prices.has_traded(listing)
    } | {listing: each for listing, each in leaving.items() if listing in portfolio.holdings}
    if not due:
        return None
    change = Change([], {}, sorted(due))
    for listing in change.removed:
        departure, holding = due[listing], portfolio.remove(listing)
        if bid := departure.share_bid:
            held = portfolio.holdings.get(bid.other_id)
            if listing in disqualified or bid.other_id in due or (held and not held.free_float):
                note = "the acquirer is in another tier, is leaving, or has F = 0"
                departure = replace(departure, share_bid=None, note=note)
        if departure.share_bid:
            exchange = _replace_by_one_share if definition.weighting.holds_one_share else _replace_by_acquirer
            exchange(portfolio, holding, departure.share_bid, definition, prices, change)
        else:
            _remove(holding, departure, definition, prices, change)
        if departure.treatment:
            change.causes.append(decisions.as_cause(departure.treatment))
    return change


def _remove(holding: Holding, departure: Exit, definition: Definition, prices: Prices, change: Change) -> None:
    """Ruling 16: M before counts the company at the price it leaves at."""
    price = prices.last(holding.id) if departure.price is None else departure.price
    rate = prices.rate_of(holding.id)
    change.exit_prices.append((holding, price / rate))
    change.flow -= holding.weighted_shares * price / rate
    formula = "; ".join(filter(None, (departure.note, "M' - M = -Q x F x f x P / rate")))
    figures = {"Q": holding.shares, "F": holding.free_float, "f": holding.capping, "P": price, "rate": rate}
    if isinstance(departure.source, Action):
        cause = action_cause(definition, departure.source, formula, figures, holding.id)
    else:
        signed: Cause = decisions.as_cause(departure.source, paragraph(definition, "remove"))
        cause = replace(signed, formula=formula, figures=tuple(Figure(*each) for each in figures.items()))
    change.causes.append(cause)


def _replace_by_one_share(
    portfolio: Portfolio, target: Holding, bid: Action, definition: Definition, prices: Prices, change: Change
) -> None:
    """Rulings 15 and 41: the target leaves at the offer, and an acquirer from outside enters with one share."""
    enters = bid.other_id not in portfolio.holdings
    if enters:
        portfolio.put(Holding(bid.other_id, ONE))
    close, cash = prices.converted(bid.other_id), _cash_part(bid, prices)
    offer = times_ratio(close, bid) + cash
    change.prices[bid.other_id] = close
    change.exit_prices.append((target, offer))
    change.flow += (close if enters else ZERO) - target.weighted_shares * offer
    figures = {"Q": target.shares, "F": target.free_float, "f": target.capping, "r": times_ratio(ONE, bid)}
    flow = f"M' - M = {'A - ' if enters else '-'}Q x F x f x (r x A + cash)"
    formula = f"a share bid by {bid.other_id}; {ONE_SHARE}; {flow}"
    change.causes.append(action_cause(definition, bid, formula, figures | {"A": close, "cash": cash}))


def _replace_by_acquirer(
    portfolio: Portfolio, target: Holding, bid: Action, definition: Definition, prices: Prices, change: Change
) -> None:
    """Ruling 15: the divisor moves only for the cash, and for any difference in f."""
    held, received = portfolio.holdings.get(bid.other_id), times_ratio(target.shares, bid)
    if held is None:
        acquirer = replace(target, id=bid.other_id, shares=received)
    else:
        acquirer = replace(held, shares=held.shares + received * target.free_float / held.free_float)
    portfolio.put(acquirer)
    close, cash = prices.converted(acquirer.id), _cash_part(bid, prices)
    change.prices[acquirer.id] = close
    change.exit_prices.append((target, times_ratio(close, bid) + cash))
    change.flow += received * target.free_float * close * (acquirer.capping - target.capping)
    change.flow -= target.weighted_shares * cash
    figures = {"Q": target.shares, "F": target.free_float, "f": target.capping, "r": times_ratio(ONE, bid)}
    figures |= {"A": close, "fA": acquirer.capping, "cash": cash}
    formula = f"a share bid by {acquirer.id}; M' - M = Q x F x (r x A x (fA - f) - f x cash)"
    change.causes.append(action_cause(definition, bid, formula, figures))
