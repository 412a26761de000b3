"""Shares, free float factors and capping (CAC family 5.3; Exporters 5.3; CDP Environment 4.3)."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from decimal import Decimal

from msgspec.structs import replace

from indexledger.methodology.calculation.group import Group
from indexledger.methodology.calculation.index import Index, Pending, require_estimate
from indexledger.methodology.model.definition import Definition
from indexledger.methodology.model.errors import BrokenInvariant, Halt
from indexledger.methodology.model.events import Holding
from indexledger.methodology.model.numbers import ONE, ZERO
from indexledger.methodology.model.outcome import Proposal
from indexledger.methodology.model.weighting_rules import Weighting
from indexledger.methodology.model.weighting_schemes import SCHEMES
from indexledger.methodology.review.candidates import Candidates, at_cut_off
from indexledger.methodology.review.capping import LimitsConflict
from indexledger.methodology.review.limits import tilt_and_limit
from indexledger.methodology.review.weight_fields import read_fields

# Far above what rounding to 34 digits leaves in a weight, and far below any real error.
_ROUNDING = Decimal("1e-25")


def shares_and_free_float(
    candidates: Candidates, listing: str, current: Holding | None, refresh: bool, keep_shares: bool
) -> Holding:
    """CAC family 5.3.1 and 5.3.2: at a quarterly review both stay unless either has moved far enough."""
    rule = candidates.definition.weighting
    scheme = SCHEMES[rule.scheme]
    if not scheme.uses_shares:
        return Holding(listing, ONE if scheme.holds_one_share else ZERO)
    shares = candidates.figure(listing, "shares")
    free_float = candidates.free_float(listing) if scheme.uses_free_float else ONE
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


def require_fields(candidates: Candidates, proposals: Iterable[Proposal]) -> None:
    """Halt at the cut-off, when a missing value is still easy to supply, and put the values on record."""
    for proposal in proposals:
        definition = candidates.group.indices[proposal.index].definition
        if not definition.weighting.is_plain:
            read_fields(definition, [each.id for each in proposal.holdings], candidates, candidates)


def weigh(group: Group, index: Index, pending: Pending) -> Proposal:
    """Apply the scheme, then the tilt, then the limits, at the closes of the weighting day."""
    rule, prices, selected = index.definition.weighting, group.prices, pending.portfolio.in_order()
    _require_same_figures(index.definition, group.definition)
    listings = [holding.id for holding in selected]
    closes = dict(zip(listings, prices.all_converted(listings), strict=True))
    for listing in prices.estimated():
        if listing in closes:
            require_estimate(listing, prices)
    cappable = closes.keys() if pending.dates.annual or rule.caps_all_at_every_review else set(pending.added)
    if rule.is_plain:
        holdings = SCHEMES[rule.scheme].weigh(selected, closes, {}, rule)
        return Proposal(index.code, tuple(_capped(holdings, closes, cappable, rule)), pending.added)

    cut_off = pending.dates.cut_off
    fields = read_fields(index.definition, listings, at_cut_off(group, cut_off), at_cut_off(group, prices.day))
    holdings = SCHEMES[rule.scheme].weigh(selected, closes, fields.numbers[rule.by] if rule.by else {}, rule)
    companies = {listing: prices.facts.instrument(listing, cut_off).company or listing for listing in listings}
    try:
        holdings, causes = tilt_and_limit(holdings, closes, cappable, rule, fields, companies)
    except LimitsConflict as conflict:
        raise Halt(f"the limits of {index.code} cannot all hold on {prices.day}: {conflict}") from None
    return Proposal(index.code, tuple(holdings), pending.added, tuple(causes))


def _require_same_figures(definition: Definition, lead: Definition) -> None:
    """Ruling 18: the top tier's scheme sets Q and F for all the tiers, so it must set those that each one needs."""
    own, top = SCHEMES[definition.weighting.scheme], SCHEMES[lead.weighting.scheme]
    if (own.uses_shares and top.holds_one_share) or (
        own.uses_free_float and top.uses_shares and not top.uses_free_float
    ):
        schemes = f"{definition.weighting.scheme} scheme from {lead.code}, which has the {lead.weighting.scheme} scheme"
        raise Halt(f"{definition.code} cannot take the shares and free floats for its {schemes}")


def _capped(
    holdings: Sequence[Holding], closes: Mapping[str, Decimal], cappable: Collection[str], rule: Weighting
) -> list[Holding]:
    """The rule books' cap. `capping.py` gives the same weights, but not the same last digits, which ledgers hash."""
    if rule.cap is None or not cappable:
        return list(holdings)
    holdings = [replace(each, capping=ONE) if each.id in cappable else each for each in holdings]
    values = {each.id: each.weighted_shares * closes[each.id] for each in holdings}
    factors = capping_factors(values, cappable, rule.cap)
    _check_capping(values, factors, cappable, rule.cap)
    return [replace(each, capping=factors[each.id]) if each.id in factors else each for each in holdings]


def _check_capping(
    values: Mapping[str, Decimal], factors: Mapping[str, Decimal], cappable: Collection[str], cap: Decimal
) -> None:
    """No cappable weight is over the limit, and the weights sum to one with each capped company counted at it."""
    values = {listing: value * factors.get(listing, ONE) for listing, value in values.items() if value}
    if not values:
        return
    total = sum(values.values(), ZERO)
    limit = max(cap, ONE / len(values)) if all(listing in cappable for listing in values) else cap
    for listing, value in values.items():
        if listing in cappable and value / total > limit + _ROUNDING:
            raise BrokenInvariant(f"{listing} weighs {value / total:.6%} after capping at {limit:.6%}")
    weights = sum((limit if listing in factors else value / total for listing, value in values.items()), ZERO)
    if abs(weights - 1) > _ROUNDING:
        raise BrokenInvariant(f"the weights sum to {weights:.6%} with each capped company at {limit:.6%}")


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
