"""Seeded random markets: every limit holds, the uncapped keep their proportions, and order never matters."""

import random
from collections import defaultdict
from decimal import Decimal
from itertools import chain, combinations, pairwise

import pytest

from indexledger.methodology.model.events import Holding
from indexledger.methodology.model.numbers import official
from indexledger.methodology.model.weighting_rules import Weighting
from indexledger.methodology.model.weighting_schemes import SCHEMES
from indexledger.methodology.review.capping import LimitsConflict
from indexledger.methodology.review.limits import tilt_and_limit
from indexledger.methodology.review.weight_fields import WeightFields
from indexledger.methodology.review.weighting import capping_factors

NEAR = Decimal("1e-18")


class Market:
    def __init__(self, seed, sizes):
        self.random = rng = random.Random(seed)
        self.ids = [f"L{number:02}" for number in range(rng.randint(*sizes))]
        self.holdings = [Holding(id, Decimal(int(1000 * rng.paretovariate(0.9)))) for id in self.ids]
        self.closes = {id: Decimal(rng.randint(500, 2000)) / 100 for id in self.ids}
        self.companies = {id: rng.choice(self.ids) if rng.random() < 0.1 else id for id in self.ids}
        self.groups = {field: {id: rng.choice("abcd") for id in self.ids} for field in ("country", "icb")}
        self.numbers = {field: {id: Decimal(rng.randint(1, 9)) for id in self.ids} for field in ("data.y", "data.t")}

    def pick(self, *choices):
        return Decimal(self.random.choice(choices))

    def weights(self, holdings):
        values = {each.id: each.weighted_shares * self.closes[each.id] for each in holdings}
        total = sum(values.values())
        return {id: value / total for id, value in values.items()}

    def limited(self, rule, cappable=None):
        holdings = SCHEMES[rule.scheme].weigh(self.holdings, self.closes, self.numbers["data.y"], rule)
        fields = WeightFields(self.numbers, {field: self.groups[field] for field in rule.group_caps})
        cappable = self.closes if cappable is None else cappable
        return tilt_and_limit(holdings, self.closes, cappable, rule, fields, self.companies)

    def ceilings(self, rule):
        """Each limit's subjects by listing, and its ceiling."""
        found = [(self.groups[field], cap) for field, cap in rule.group_caps.items()]
        if rule.cap:
            found.append((self.companies if rule.cap_by == "company" else {id: id for id in self.ids}, rule.cap))
        return found + [(self.companies, Decimal("0.1"))] * rule.ucits


def totals(weights, subjects):
    found = defaultdict(Decimal)
    for id, weight in weights.items():
        found[subjects[id]] += weight
    return found


def above_five(weights, companies):
    return sum(each for each in totals(weights, companies).values() if each > Decimal("0.05") + NEAR)


@pytest.mark.parametrize("seed", range(40))
@official
def test_all_limits_hold_together_and_cut_only_where_they_bind(seed):
    market = Market(seed, (35, 60))
    rng = market.random
    caps = {field: market.pick("0.3", "0.35", "0.5") for field in rng.sample(["country", "icb"], rng.randint(0, 2))}
    settings = {"cap": market.pick("0.06", "0.1", "0.15"), "cap_by": rng.choice(["listing", "company"])}
    settings |= rng.choice([{"scheme": "market_cap"}, {"scheme": "free_float"}, {"scheme": "data", "by": "data.y"}])
    settings |= {"ucits": rng.random() < 0.5, "tilt": rng.choice([None, "data.t"])}
    rule = Weighting(**settings, group_caps=caps)
    holdings, _ = market.limited(rule)
    weights, bound = market.weights(holdings), defaultdict(set)
    for place, (subjects, ceiling) in enumerate(market.ceilings(rule)):
        sums = totals(weights, subjects)
        assert max(sums.values()) <= ceiling + NEAR
        levels = [ceiling, Decimal("0.05")] if rule.ucits and subjects is market.companies else [ceiling]
        for id in market.ids:
            if any(abs(sums[subjects[id]] - level) < NEAR for level in levels):
                bound[id].add((place, subjects[id]))
    assert not rule.ucits or above_five(weights, market.companies) <= Decimal("0.4") + NEAR

    before = market.numbers["data.y"] if rule.by else market.weights(market.holdings)
    gain = {id: weights[id] / before[id] / (market.numbers["data.t"][id] if rule.tilt else 1) for id in market.ids}
    for one, other in combinations(market.ids, 2):
        if bound[one] <= bound[other]:
            assert gain[other] / gain[one] <= 1 + NEAR
        if bound[one] >= bound[other]:
            assert gain[other] / gain[one] >= 1 - NEAR

    assert market.limited(Weighting(**settings, group_caps=dict(reversed(caps.items()))))[0] == holdings
    rng.shuffle(market.holdings)
    assert all(abs(weight - weights[id]) < NEAR for id, weight in market.weights(market.limited(rule)[0]).items())


@pytest.mark.parametrize("seed", range(30))
@official
def test_ucits_keeps_the_order_and_needs_only_sixteen_companies(seed):
    market, rule = Market(seed, (15, 24)), Weighting(scheme="free_float", ucits=True)
    if len(set(market.companies.values())) < 16:
        with pytest.raises(LimitsConflict):
            market.limited(rule)
        return
    weights = market.weights(market.limited(rule)[0])
    before, after = totals(market.weights(market.holdings), market.companies), totals(weights, market.companies)
    assert all(after[small] <= after[large] + NEAR for small, large in pairwise(sorted(before, key=before.get)))
    assert max(after.values()) <= Decimal("0.1") + NEAR
    assert above_five(weights, market.companies) <= Decimal("0.4") + NEAR


@pytest.mark.parametrize("seed", range(40))
@official
def test_a_review_stops_only_if_no_weights_can_meet_the_limits(seed):
    """The most that the members can weigh is a maximum flow, and so the cheapest set of limits that covers them all."""
    market = Market(seed, (8, 14))
    cap, caps = market.pick("0.113", "0.171"), {"country": market.pick("0.283", "0.37"), "icb": Decimal("0.307")}
    groups = [(field, value) for field in caps for value in "abcd"]
    most = min(
        sum(caps[field] for field, _ in chosen)
        + cap * sum(all(market.groups[field][id] != value for field, value in chosen) for id in market.ids)
        for chosen in chain.from_iterable(combinations(groups, size) for size in range(5))
    )
    rule = Weighting(scheme="free_float", cap=cap, group_caps=caps)
    if most < 1:
        with pytest.raises(LimitsConflict, match=r"cannot meet|can weigh only"):
            market.limited(rule)
    else:
        weights = market.weights(market.limited(rule)[0])
        assert all(max(totals(weights, each).values()) <= ceiling + NEAR for each, ceiling in market.ceilings(rule))


@pytest.mark.parametrize("seed", range(25))
@official
def test_a_quarterly_review_cuts_only_newcomers_and_reports_each_limit_that_it_leaves_exceeded(seed):
    market = Market(seed, (30, 40))
    caps = {"country": Decimal("0.35"), "icb": Decimal("0.35")}
    rule = Weighting(scheme="free_float", cap=Decimal("0.08"), group_caps=caps, ucits=seed % 2 == 0)
    added = set(market.random.sample(market.ids, 6))
    capped = {each.id: each for each in market.limited(rule)[0]}
    market.holdings = [each if each.id in added else capped[each.id] for each in market.holdings]
    holdings, causes = market.limited(rule, added)
    assert [each for each in holdings if each.id not in added] == [e for e in market.holdings if e.id not in added]
    weights, reported = market.weights(holdings), {each.id for each in causes if each.kind == "exceeded_limit"}
    assert all(0 < weights[id] <= rule.cap + NEAR for id in added)
    for subjects, ceiling in market.ceilings(rule):
        sums = totals(weights, subjects)
        assert {id for id in market.ids if sums[subjects[id]] > ceiling + NEAR} <= reported


@pytest.mark.parametrize("seed", range(10))
@official
def test_a_cap_alone_gives_the_factors_of_the_rule_books(seed):
    market = Market(seed, (4, 20))
    factors = capping_factors(market.weights(market.holdings), market.ids, Decimal("0.15"))
    holdings, _ = market.limited(Weighting(scheme="free_float", cap=Decimal("0.15")))
    assert all(abs(each.capping - factors.get(each.id, 1)) < NEAR for each in holdings)


@official
def test_limits_that_hold_only_if_a_member_weighs_nothing_are_in_conflict():
    """L02 must weigh 50% for its country and L00 for its sector, which leaves nothing for L01."""
    market = Market(0, (3, 3))
    market.groups = {"country": {"L00": "a", "L01": "a", "L02": "b"}, "icb": {"L00": "x", "L01": "y", "L02": "y"}}
    with pytest.raises(LimitsConflict, match="next to no weight"):
        market.limited(Weighting(scheme="free_float", group_caps=dict.fromkeys(market.groups, Decimal("0.5"))))
