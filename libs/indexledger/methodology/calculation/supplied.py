"""The holdings of a composition that is supplied in constituents.csv."""

from indexledger.methodology.actions.portfolio import Portfolio
from indexledger.methodology.model.definition import Definition
from indexledger.methodology.model.errors import Halt
from indexledger.methodology.model.events import Holding
from indexledger.methodology.model.numbers import ONE, ZERO
from indexledger.methodology.model.prices import Prices
from indexledger.methodology.model.rows import GivenComposition


def supplied_portfolio(supplied: GivenComposition, definition: Definition, prices: Prices) -> Portfolio:
    """Unless every row has shares, the notional is divided by weight, and the shares are not rounded.

    Ruling 41: a price-weighted index takes only the members.
    """
    by_weight = any(row.shares is None for row in supplied.constituents)
    total = sum((row.weight or ZERO for row in supplied.constituents), ZERO)
    holdings = []
    for row in supplied.constituents:
        free_float, capping = ONE if row.free_float is None else row.free_float, row.capping or ONE
        if not prices.has_price(row.id):
            raise Halt(f"{row.id}, in constituents.csv for {supplied.date}, has no price on or before that day")
        if definition.weighting.holds_one_share:
            holdings.append(Holding(row.id, ONE))
            continue
        shares = row.shares or ZERO
        if by_weight:
            share_value = prices.converted(row.id) * free_float * capping
            if row.weight and not share_value:
                raise Halt(f"{row.id} has a weight in constituents.csv for {supplied.date}, but its price or F is zero")
            shares = definition.weighting.notional * row.weight / total / share_value if row.weight else ZERO
        holdings.append(Holding(row.id, shares, free_float, capping))
    return Portfolio.of(holdings)
