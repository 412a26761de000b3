"""Shares, free float factors and capping (CAC family 5.3; Exporters 5.3; CDP Environment 4.3)."""

from collections.abc import Collection, Mapping, Sequence
from decimal import Decimal

from msgspec.structs import replace

from indexledger.methodology.calculation.index import require_estimate
from indexledger.methodology.model.definition import Weighting
from indexledger.methodology.model.errors import Halt
from indexledger.methodology.model.events import Holding
from indexledger.methodology.model.numbers import ONE, ZERO, round_to
from indexledger.methodology.model.prices import Prices
from indexledger.methodology.review.candidates import Candidates


def shares_and_free_float(
    candidates: Candidates, listing: str, current: Holding | None, refresh: bool, keep_shares: bool
) -> Holding:
    """CAC family 5.3.1 and 5.3.2: at a quarterly review both stay unless either has moved far enough."""
    rule = candidates.definition.weighting
    if rule.scheme == "equal":
        return Holding(listing, ZERO)
    shares, free_float = candidates.figure(listing, "shares"), candidates.free_float(listing)
    if current and (keep_shares or not shares):
        shares = current.shares
    assert shares is not None
    if current and not refresh:
        float_moved = abs(free_float - current.free_float) >= rule.free_float_threshold
        if not float_moved and abs(shares - current.shares) <= rule.shares_threshold * current.shares:
            return Holding(listing, current.shares, current.free_float)
    return Holding(listing, shares, free_float)


def with_capping_kept(new: Holding, current: Holding | None) -> Holding:
    """CAC family 5.3.2 and ruling 27: a capped company keeps its Q x F x f, with f at most 1."""
    if current is None or current.capping >= 1 or not new.weighted_shares:
        return new
    if (new.shares, new.free_float) == (current.shares, current.free_float):
        return current
    return replace(new, capping=min(current.weighted_shares / new.weighted_shares, ONE) or ONE)


def weigh(holdings: Sequence[Holding], cappable: Collection[str], rule: Weighting, prices: Prices) -> list[Holding]:
    """On the closes of the weighting day."""
    listings = [holding.id for holding in holdings]
    closes = dict(zip(listings, prices.all_in_euros(listings), strict=True))
    for listing in prices.estimated():
        if listing in closes:
            require_estimate(listing, prices)
    if rule.scheme == "equal":
        return [Holding(listing, _equal_shares(listing, close, len(closes), rule)) for listing, close in closes.items()]
    if rule.cap is None or not cappable:
        return list(holdings)
    holdings = [replace(each, capping=ONE) if each.id in cappable else each for each in holdings]
    factors = capping_factors(
        {each.id: each.weighted_shares * closes[each.id] for each in holdings}, cappable, rule.cap
    )
    return [replace(each, capping=factors[each.id]) if each.id in factors else each for each in holdings]


def _equal_shares(listing: str, close: Decimal, count: int, rule: Weighting) -> Decimal:
    """Ruling 30."""
    shares = round_to(rule.notional / (count * close), ONE)
    if not shares:
        raise Halt(f"one share of {listing} is worth over twice its equal weight: raise weighting.notional")
    return shares


def capping_factors(values: Mapping[str, Decimal], cappable: Collection[str], cap: Decimal) -> dict[str, Decimal]:
    """Ruling 28: cap again and again until no weight is over the limit. Too few members for it get equal weights."""
    values = {listing: value for listing, value in values.items() if value}
    if len(values) * cap < 1 and all(listing in cappable for listing in values):
        smallest = min(values.values(), default=ZERO)
        return {listing: smallest / value for listing, value in values.items() if value > smallest}
    capped: set[str] = set()
    while True:
        rest = sum((value for listing, value in values.items() if listing not in capped), ZERO)
        room = 1 - cap * len(capped)
        over = {each for each, value in values.items() if value * room > cap * rest and each in cappable} - capped
        if not over:
            return {listing: cap * rest / (room * values[listing]) for listing in capped}
        capped |= over
