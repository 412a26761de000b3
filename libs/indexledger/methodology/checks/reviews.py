"""What a review has done that its index's designer or operator may not expect."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal

from indexledger.methodology.actions.portfolio import ONE_SHARE
from indexledger.methodology.checks.day_prices import DayPrices
from indexledger.methodology.checks.findings import Finding, Severity, shown, some
from indexledger.methodology.model.definition import Definition
from indexledger.methodology.model.events import Holding, ReviewStep
from indexledger.methodology.model.numbers import ONE, ZERO
from indexledger.methodology.model.outcome import EXCEEDED_LIMIT, TurnoverSpike
from indexledger.methodology.model.prices import Prices
from indexledger.methodology.model.rows import GivenComposition

# A capped weight equals its cap only to the precision of the arithmetic.
_CAP_TOLERANCE = Decimal("1e-20")


def stale_additions(added: Iterable[str], definition: Definition, prices: Prices, day: DayPrices) -> Iterator[Finding]:
    """A review adds a listing that has stopped trading, or that is only a mistyped id."""
    count = definition.checks.stale_days
    latest = prices.facts.price_dates_in(prices.day.min, prices.day)[-count:]
    for listing in added:
        if latest and not ((closed_on := day.closed_on(listing)) and closed_on >= latest[0]):
            last = f"its last is of {closed_on}" if closed_on else "it has never had one"
            lacks = f"no close on the last {count} price dates: {last}"
            message = f"a review adds it, though it has {lacks}. Is the id mistyped, or the listing gone?"
            yield Finding("stale_addition", listing, message, Severity.HOLDS_IF_STRICT, (listing,), date=closed_on)


def weights_above_cap(holdings: Mapping[str, Holding], definition: Definition, prices: Prices) -> Iterator[Finding]:
    """On a review's weighting day. A rule book lets members drift above the cap until its annual review."""
    cap = definition.weighting.cap
    if cap is None or not definition.weighting.is_plain:
        return
    members = [each for each in holdings.values() if each.weighted_shares]
    cannot_be_met = len(members) * cap < 1
    if definition.rule_book and not cannot_be_met:
        return
    values = {each.id: each.weighted_shares * prices.converted(each.id) for each in members}
    total = sum(values.values(), ZERO)
    over = sorted(listing for listing, value in values.items() if value > (cap + _CAP_TOLERANCE) * total)
    if not over:
        return
    limit, largest = f"{shown(cap * 100)}%", f"{max(values.values()) / total:.2%}"
    if cannot_be_met:
        message = f"the cap of {limit} cannot be met by {len(members)} members, so the largest weighs {largest}"
    else:
        remedy = 'a quarterly review caps only those that it adds, unless weighting.cap_at = "every_review"'
        message = f"the review leaves {some(over)} above the cap of {limit}, at up to {largest}: {remedy}"
    severity = Severity.NEVER_HOLDS if definition.rule_book else Severity.HOLDS_IF_STRICT
    subject = over[0] if len(over) == 1 else ""
    yield Finding("weight_above_cap", subject, message, severity, tuple(over), "indices", observed=definition.code)


def exceeded_limits(step: ReviewStep, definition: Definition) -> Iterator[Finding]:
    """The limits that the review itself reports as exceeded, where the weighting is not plain."""
    listings = defaultdict(list)
    for cause in step.causes:
        if cause.kind == EXCEEDED_LIMIT:
            listings[cause.reference, cause.formula].append(cause.id)
    for (limit, message), over in listings.items():
        subject, observed = over[0] if len(over) == 1 else "", f"{definition.code} {limit}"
        severity = Severity.HOLDS_IF_STRICT
        yield Finding("weight_above_cap", subject, message, severity, tuple(over), "indices", observed=observed)


def supplied_figures_ignored(supplied: GivenComposition, definition: Definition) -> Iterator[Finding]:
    """Ruling 41. Every row needs shares or a weight, so `shares` of 1 is the way to name a member."""
    if not definition.weighting.holds_one_share:
        return
    rows = supplied.constituents
    if ignored := tuple(each.id for each in rows if each.shares != 1 or {each.free_float, each.capping} - {None, ONE}):
        given = f"constituents.csv has other shares, factors or weights for {some(ignored)} on {supplied.date}"
        message = f"{given}, which are not used: {ONE_SHARE}"
        yield Finding("supplied_figures_ignored", "", message, Severity.NEVER_HOLDS, ignored, "constituents")


def supplied_weights_replaced(holdings: Mapping[str, Holding]) -> Finding:
    remedy = "to follow that file alone, give --no-reviews, or set review.months = [] in the definition"
    message = f"the review replaces the composition that constituents.csv supplied: {remedy}"
    return Finding("supplied_weights_replaced", "", message, Severity.NEVER_HOLDS, tuple(holdings), "constituents")


def turnover_spike(spike: TurnoverSpike) -> Finding:
    """CAC family 8.3 leaves it to the administrator whether such a day counts."""
    remedy = f"to leave that day out, decide ignore_turnover for {spike.id}, dated {spike.date}"
    message = f"{spike.date} has {spike.share:.1%} of the turnover that the review counts for it: {remedy}"
    return Finding("turnover_spike", spike.id, message, Severity.NEVER_HOLDS, (spike.id,), date=spike.date)
