"""The cuts that make several limits on weights hold together (ruling 43).

Each limit has one cut, at most 1, which multiplies the value of all its members. A limit cuts only if its members then
weigh exactly its ceiling. One set of weights meets those two conditions, so the order of the limits cannot matter, and
listings that are under the same limits keep their proportions.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

from indexledger.methodology.model.errors import BrokenInvariant, Halt
from indexledger.methodology.model.numbers import ONE, ZERO, plain

# A weight within this distance of a ceiling is at the ceiling.
TOLERANCE = Decimal("1e-20")
# The search ends when no cut moves by more than this part of itself.
_SETTLED = Decimal("1e-24")
_ROUNDING = Decimal("1e-28")
_NEXT_TO_NOTHING = Decimal("1e-12")
# Each time that the search has gone on for this many rounds more, it asks why.
_SLOW_ROUNDS = 40
_MOST_ROUNDS = 10_000

Values = Mapping[str, Decimal]


class Limit(NamedTuple):
    """The largest weight that some listings may have together."""

    members: tuple[str, ...]
    ceiling: Decimal
    # For example, "the cap of 30% on each value of country" and "FR".
    rule: str
    subject: str

    def total(self, values: Values) -> Decimal:
        return sum((values[each] for each in self.members), ZERO)


Cuts = Mapping[Limit, Decimal]


class LimitsConflict(Halt):
    """The limits cannot all hold."""


class _NoRoom(Exception):
    """The members that may not be cut fill a limit by themselves."""

    def __init__(self, limit: Limit) -> None:
        self.limit = limit


def percent(fraction: Decimal) -> str:
    return f"{plain(round(fraction * 100, 4))}%"


def weights(values: Values) -> dict[str, Decimal]:
    total = sum(values.values(), ZERO)
    return {listing: value / total for listing, value in values.items()}


def after_cuts(values: Values, cuts: Cuts, cappable: Collection[str]) -> dict[str, Decimal]:
    cut_values = dict(values)
    for limit, cut in cuts.items():
        for listing in limit.members if cut != ONE else ():
            if listing in cappable:
                cut_values[listing] *= cut
    return cut_values


def binding_cuts(values: Values, limits: Iterable[Limit], cappable: Collection[str]) -> dict[Limit, Decimal]:
    """The limits that bind, each with its cut. Every value is above zero.

    Only `cappable` listings are cut. A limit that the others exceed by themselves is left exceeded.
    """
    reachable = [limit for limit in limits if any(each in cappable for each in limit.members)]
    while True:
        try:
            found = _search(values, _layers(reachable), cappable)
            break
        except _NoRoom as full:
            reachable.remove(full.limit)
    cuts = {limit: cut for limit, cut in found.items() if cut < 1 - 100 * _SETTLED}
    capped = weights(after_cuts(values, cuts, cappable))
    for limit in reachable:
        excess = limit.total(capped) - limit.ceiling
        if excess > TOLERANCE or (limit in cuts and excess < -TOLERANCE):
            raise BrokenInvariant(f"{limit.subject} weighs {limit.total(capped):.6%} under {limit.rule}")
    return cuts


def _layers(limits: Iterable[Limit]) -> list[list[Limit]]:
    """The limits in a fixed order, in lists within which no two share a member."""
    lowest: dict[tuple[str, ...], Limit] = {}
    for limit in sorted(limits, key=lambda each: (each.ceiling, each.rule, each.members)):
        lowest.setdefault(limit.members, limit)
    layers: list[tuple[list[Limit], set[str]]] = []
    for limit in lowest.values():
        if not (layer := next((each for each in layers if each[1].isdisjoint(limit.members)), None)):
            layers.append(layer := ([], set()))
        layer[0].append(limit)
        layer[1].update(limit.members)
    return [layer for layer, _ in layers]


def _search(values: Values, layers: list[list[Limit]], cappable: Collection[str]) -> dict[Limit, Decimal]:
    """Work out each layer's cuts in turn, given those of the other layers, until none moves."""
    cuts = {limit: ONE for layer in layers for limit in layer}
    pace = ONE
    for rounds in range(1, _MOST_ROUNDS + 1):
        before, last_pace = dict(cuts), pace
        for layer in layers:
            cuts |= dict.fromkeys(layer, ONE)
            cuts |= _layer_cuts(after_cuts(values, cuts, cappable), layer, cappable)
        moves = {limit: cut / before[limit] for limit, cut in cuts.items() if cut != before[limit]}
        if (pace := max((abs(move - 1) for move in moves.values()), default=ZERO)) <= _SETTLED:
            return cuts
        if rounds % _SLOW_ROUNDS == 0:
            if _proves_conflict(values, moves):
                raise LimitsConflict(f"{len(values)} members cannot meet {_rules(moves)}")
            if min(cuts.values()) < _NEXT_TO_NOTHING:
                break
            cuts |= _extrapolated(cuts, moves, pace / last_pace)
    raise LimitsConflict(f"{_rules(moves)} would leave some members with next to no weight")


def _extrapolated(cuts: Cuts, moves: Cuts, slowing: Decimal) -> dict[Limit, Decimal]:
    """Where the cuts are heading, if each round's moves stay `slowing` times the last, or until a cut reaches 1.

    Two limits that ask nearly the same of the same listings would otherwise take many thousands of rounds.
    """
    horizons = [-cuts[limit].ln() / move.ln() for limit, move in moves.items() if move > 1 + _SETTLED]
    if slowing < 1 - _NEXT_TO_NOTHING:
        horizons.append(slowing / (1 - slowing))
    # No cut changes by more than half, so that a wrong guess is soon made good.
    furthest = Decimal(2).ln() / max(abs(move.ln()) for move in moves.values())
    rounds = int(min(furthest, *horizons)) if horizons else 0
    return {limit: min(cuts[limit] * move**rounds, ONE) for limit, move in moves.items()}


def _layer_cuts(values: Values, layer: Sequence[Limit], cappable: Collection[str]) -> Cuts:
    """As in ruling 28: hold those that are over at their ceilings, again and again until none is over."""
    totals = [limit.total(values) for limit in layer]
    inside = {listing for limit in layer for listing in limit.members}
    outside = sum((value for listing, value in values.items() if listing not in inside), ZERO)
    if not outside and (most := sum((limit.ceiling for limit in layer), ZERO)) < 1 - _ROUNDING / 100:
        raise LimitsConflict(f"under {_rules(layer)}, its {len(values)} members can weigh only {percent(most)} in all")
    capped: set[int] = set()
    while True:
        free = [place for place in range(len(layer)) if place not in capped]
        room = 1 - sum((layer[place].ceiling for place in sorted(capped)), ZERO)
        whole = sum((totals[place] for place in free), outside) / room
        if not (over := {place for place in free if totals[place] > layer[place].ceiling * whole * (1 + _ROUNDING)}):
            break
        capped |= over
    cuts, full = {}, []
    for place in sorted(capped):
        limit = layer[place]
        kept = sum((values[each] for each in limit.members if each not in cappable), ZERO)
        if (left := limit.ceiling * whole - kept) <= kept * TOLERANCE:
            full.append((kept / limit.ceiling, limit))
        cuts[limit] = left / sum((values[each] for each in limit.members if each in cappable), ZERO)
    if full:
        raise _NoRoom(max(full)[1])
    return cuts


def _proves_conflict(listings: Iterable[str], moves: Cuts) -> bool:
    """Farkas' lemma. Charge each limit a price for each unit of weight in it: here, how far its cut has just fallen.

    If even the cheapest listing costs more than all the limits filled to their ceilings, no weights can meet them.
    """
    costs, budget = dict.fromkeys(listings, ZERO), ZERO
    for limit, move in moves.items():
        price = -move.ln() if move < 1 else ZERO
        budget += price * limit.ceiling
        for listing in limit.members:
            costs[listing] += price
    return min(costs.values()) > budget * (1 + TOLERANCE)


def _rules(limits: Iterable[Limit]) -> str:
    return " together with ".join(sorted({limit.rule for limit in limits}))
