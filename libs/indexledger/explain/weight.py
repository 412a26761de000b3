"""What weight a review gave a company, and which limits bound it."""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING

from msgspec import Struct

from indexledger.explain.working import figures_of, shown
from indexledger.methodology.model.events import Cause, Figure, Holding, ReviewDates
from indexledger.methodology.model.numbers import ZERO, agree, official
from indexledger.methodology.model.outcome import BINDING_LIMIT, EXCEEDED_LIMIT, KEPT_FACTOR, UNCAPPED, WEIGHT
from indexledger.methodology.model.weighting_schemes import SCHEMES
from indexledger.projections import History

if TYPE_CHECKING:
    from indexledger.methodology.model.weighting_rules import Weighting


class WeightExplanation(Struct, frozen=True):
    """At the closes of `date`, the weighting day. `figures` are the company's values of `weighting.by` and `tilt`.

    `limits` are those that cut its weight, and `exceeded` those that the review leaves it above.
    """

    date: dt.date
    weight: Decimal
    uncapped: Decimal
    rule: str
    figures: tuple[Figure, ...]
    limits: tuple[str, ...]
    exceeded: tuple[str, ...]


@official
def explain_weight(history: History, index: str, listing: str, dates: ReviewDates) -> WeightExplanation | None:
    """None before the weighting day, and for a company that was not weighed."""
    day = dates.weighting
    steps = [each.body for each in history.review_steps(index, day, day) if each.body.dates == dates]
    weighed = [(each.holdings, each.prices) for each in steps if each.step == "weighting_announced"]
    if not weighed and dates.cut_off == dates.effective:
        adjustments = (each.body for each in history.adjustments(index, day, day))
        weighed = [(each.holdings, each.prices) for each in adjustments if each.old_divisor is None]
    members = list(zip(*weighed[0], strict=True)) if weighed else []
    held, price = next(((each, price) for each, price in members if each.id == listing), (None, ZERO))
    if held is None or not (total := sum((each.weighted_shares * price for each, price in members), ZERO)):
        return None
    rule, weight = history.definition(index, day).weighting, held.weighted_shares * price / total
    causes = [cause for step in steps for cause in step.causes if cause.id == listing]
    if record := next((cause for cause in causes if cause.kind == WEIGHT), None):
        uncapped, limits = figures_of(record)[UNCAPPED], _texts(causes, BINDING_LIMIT)
    else:
        before = sum((each.shares * each.free_float * price for each, price in members), ZERO)
        uncapped, limits = held.shares * held.free_float * price / before, _cap(rule, held, weight, len(members))
    figures = tuple(each for each in record.figures if each.name != UNCAPPED) if record else ()
    return WeightExplanation(day, weight, uncapped, _rule(rule), figures, limits, _texts(causes, EXCEEDED_LIMIT))


def _texts(causes: Sequence[Cause], kind: str) -> tuple[str, ...]:
    return tuple(cause.formula for cause in causes if cause.kind == kind)


def _cap(rule: Weighting, held: Holding, weight: Decimal, members: int) -> tuple[str, ...]:
    """A cap on each listing is not on record by itself, because the capping factor shows it."""
    if held.capping >= 1:
        return ()
    if rule.cap:
        cap = f"the cap of {shown(rule.cap * 100)}% on each listing"
        if agree(weight, rule.cap):
            return (cap,)
        if members * rule.cap < 1 and agree(weight * members, Decimal(1)):
            return (f"equal weights, as there are too few members for {cap}",)
    return (KEPT_FACTOR,)


def _rule(rule: Weighting) -> str:
    scheme = " ".join(filter(None, (SCHEMES[rule.scheme].description, rule.by)))
    return f"members are weighted {scheme}{f', multiplied by {rule.tilt}' if rule.tilt else ''}"


def weight_lines(answer: WeightExplanation) -> Iterator[str]:
    yield f"Its weight at the closes of {answer.date} is {answer.weight:.4%}: {answer.rule}."
    yield from (f"Its {each.name} is {shown(each.value)}." for each in answer.figures)
    if answer.limits or not agree(answer.weight, answer.uncapped):
        why = f"It is bound by {', and by '.join(answer.limits)}" if answer.limits else "No limit binds it"
        yield f"Without limits it would weigh {answer.uncapped:.4%}. {why}."
    yield from (f"Warning: {each}." for each in answer.exceeded)
