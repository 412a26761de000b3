"""The tilt and the limits that a definition's `[weighting]` puts on a scheme's weights (ruling 43)."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

from msgspec.structs import replace

from indexledger.methodology.model.events import Cause, Figure, Holding
from indexledger.methodology.model.numbers import ONE, ZERO
from indexledger.methodology.model.outcome import BINDING_LIMIT, EXCEEDED_LIMIT, KEPT_FACTOR, UNCAPPED, WEIGHT
from indexledger.methodology.model.weighting_rules import Weighting
from indexledger.methodology.review.capping import TOLERANCE, Limit, Values, after_cuts, binding_cuts, percent, weights
from indexledger.methodology.review.weight_fields import WeightFields

# 5/10/40. At most seven companies fit above 5%, since eight would weigh over 40%.
_LARGE, _LARGEST, _LARGE_TOGETHER, _MOST_LARGE = Decimal("0.05"), Decimal("0.10"), Decimal("0.40"), 7
_UCITS = "the 5/10/40 rule"
_RULING = "ruling 43"
_TOO_FEW = "the cap cannot be met by so few members"
_NOT_CAPPED_AGAIN = 'a quarterly review caps only those that it adds, unless weighting.cap_at = "every_review"'


class Members(NamedTuple):
    """The listings that have a weight, in order of id."""

    # Each one's company.
    companies: Mapping[str, str]
    # By field of `group_caps`, each one's value.
    groups: Mapping[str, Mapping[str, str]]


def _each(subjects: Mapping[str, str], ceiling: Decimal, rule: str) -> Iterator[Limit]:
    """One limit for the listings of each subject."""
    members = defaultdict(list)
    for listing, subject in subjects.items():
        members[subject].append(listing)
    return (Limit(tuple(listings), ceiling, rule, subject) for subject, listings in members.items())


def _cap(rule: Weighting, members: Members) -> Iterator[Limit]:
    if rule.cap:
        subjects = members.companies if rule.cap_by == "company" else {each: each for each in members.companies}
        yield from _each(subjects, rule.cap, f"the cap of {percent(rule.cap)} on each {rule.cap_by}")


def _group_caps(rule: Weighting, members: Members) -> Iterator[Limit]:
    for field, cap in sorted(rule.group_caps.items()):
        yield from _each(members.groups[field], cap, f"the cap of {percent(cap)} on each value of {field}")


def _ucits(rule: Weighting, members: Members) -> Iterator[Limit]:
    """Its 10%. Which companies are held to 5% depends on the weights, so `_within_forty` adds those limits."""
    if rule.ucits:
        yield from _each(members.companies, _LARGEST, _UCITS)


# By field of `[weighting]`.
LIMITS: dict[str, Callable[[Weighting, Members], Iterator[Limit]]] = {
    "cap": _cap,
    "group_caps": _group_caps,
    "ucits": _ucits,
}


def _limits(rule: Weighting, members: Members) -> list[Limit]:
    return [limit for find in LIMITS.values() for limit in find(rule, members)]


def tilt_and_limit(
    holdings: Sequence[Holding],
    closes: Values,
    cappable: Collection[str],
    rule: Weighting,
    fields: WeightFields,
    companies: Mapping[str, str],
) -> tuple[list[Holding], list[Cause]]:
    """The holdings with their capping factors, and the causes that say how each got its weight.

    The factor is the tilt, as a part of the largest, times the cuts. One that is not `cappable` keeps its factor.
    """
    tilts = fields.numbers[rule.tilt] if rule.tilt else dict.fromkeys(closes, ONE)
    largest = max(tilts.values(), default=ONE)
    factors = {each.id: tilts[each.id] / largest if each.id in cappable else each.capping for each in holdings}
    full = {each.id: each.shares * each.free_float * closes[each.id] for each in holdings}
    values = {listing: value * factors[listing] for listing, value in full.items() if value}
    if not values:
        return list(holdings), []
    groups = {field: {each: texts[each] for each in values} for field, texts in fields.groups.items()}
    members = Members({each: companies[each] for each in values}, groups)
    cuts = _cuts(rule, members, values, cappable)
    factors = after_cuts(factors, cuts, cappable)

    causes = []
    for listing, weight in weights({each: full[each] * tilts[each] for each in values}).items():
        figures = (*(Figure(name, each[listing]) for name, each in fields.numbers.items()), Figure(UNCAPPED, weight))
        causes.append(Cause(WEIGHT, id=listing, figures=figures))
        if listing not in cappable and factors[listing] < 1:
            causes.append(Cause(BINDING_LIMIT, id=listing, rule="ruling 28", formula=KEPT_FACTOR))
    for limit in cuts:
        text = f"{limit.rule}, which holds {limit.subject} to {percent(limit.ceiling)}"
        causes += [
            Cause(BINDING_LIMIT, limit.subject, each, _RULING, text) for each in limit.members if each in cappable
        ]
    capped = weights(after_cuts(values, cuts, cappable))
    for limit in _exceeded(rule, members, capped):
        why = _TOO_FEW if _has_too_few(rule, members) else _NOT_CAPPED_AGAIN
        text = f"the review leaves {limit.subject} at {limit.total(capped):.2%}, above {limit.rule}: {why}"
        causes += [
            Cause(EXCEEDED_LIMIT, f"{limit.subject} under {limit.rule}", each, _RULING, text) for each in limit.members
        ]
    return [replace(each, capping=factors[each.id]) for each in holdings], causes


def _has_too_few(rule: Weighting, members: Members) -> bool:
    """Ruling 28's case: the cap is the only limit, and cannot be met."""
    return bool(rule.cap and not (rule.group_caps or rule.ucits) and len(list(_cap(rule, members))) * rule.cap < 1)


def _cuts(rule: Weighting, members: Members, values: Values, cappable: Collection[str]) -> dict[Limit, Decimal]:
    """The limits that bind, each with its cut. Raises LimitsConflict."""
    limits = _limits(rule, members)
    if _has_too_few(rule, members):
        equal = "equal weights, as there are too few members for"
        limits = [each._replace(ceiling=ONE / len(limits), rule=f"{equal} {each.rule}") for each in limits]
    if rule.ucits:
        return _within_forty(limits, list(_ucits(rule, members)), values, cappable)
    return binding_cuts(values, limits, cappable)


def _within_forty(
    limits: list[Limit], companies: list[Limit], values: Values, cappable: Collection[str]
) -> dict[Limit, Decimal]:
    """While those above 5% weigh over 40%, the smallest of them and all smaller companies are held to 5%.

    A larger company thus never has a lower ceiling than a smaller one, which keeps the order of the weights.
    """
    movable = [each for each in companies if any(listing in cappable for listing in each.members)]
    held_down: list[Limit] = []
    while True:
        cuts = binding_cuts(values, [*limits, *held_down], cappable)
        capped = weights(after_cuts(values, cuts, cappable))
        large = _large(movable, capped)
        if not (large and _over_forty(companies, capped)):
            return cuts
        # Companies at one ceiling differ by rounding alone, so their uncapped values order them.
        large.sort(key=lambda each: (-round(each.total(capped), 18), -each.total(values), each.members))
        stay_large = large[: min(len(large) - 1, _MOST_LARGE)]
        held_down = [each._replace(ceiling=_LARGE) for each in movable if each not in stay_large]


def _large(companies: list[Limit], capped: Values) -> list[Limit]:
    return [each for each in companies if each.total(capped) > _LARGE + TOLERANCE]


def _over_forty(companies: list[Limit], capped: Values) -> list[Limit]:
    """The limit on the companies above 5% together, if they exceed it."""
    members = tuple(sorted(listing for each in _large(companies, capped) for listing in each.members))
    together = sum((capped[each] for each in members), ZERO)
    is_over = together > _LARGE_TOGETHER + TOLERANCE
    return [Limit(members, _LARGE_TOGETHER, _UCITS, "the companies above 5%")] if is_over else []


def _exceeded(rule: Weighting, members: Members, capped: Values) -> list[Limit]:
    """The limits that these weights do not meet."""
    over = [each for each in _limits(rule, members) if each.total(capped) > each.ceiling + TOLERANCE]
    return over + _over_forty(list(_ucits(rule, members)), capped)
