"""The schemes by which a review weighs the companies that it has selected."""

from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple, Protocol

from indexledger.methodology.model.choices import Choices
from indexledger.methodology.model.errors import Halt
from indexledger.methodology.model.events import Holding
from indexledger.methodology.model.numbers import ONE, ZERO, round_to

Figures = Mapping[str, Decimal]


class Terms(Protocol):
    """The fields of a definition's `[weighting]` that a scheme reads."""

    @property
    def notional(self) -> Decimal: ...


class Scheme(NamedTuple):
    # Whether Q and F are the company's own at the cut-off. If so, a company without shares cannot be selected.
    uses_shares: bool
    # Whether a cap on each listing can change its weights, and may do so.
    takes_cap: bool
    # The holdings before any tilt or limit. It is given those selected, their closes on the weighting day, and their
    # values of the field `weighting.by`.
    weigh: Callable[[Sequence[Holding], Figures, Figures, Terms], list[Holding]]
    # What the weights are, for explanations.
    description: str = ""
    # Without it, F = 1.
    uses_free_float: bool = False
    needs_by: bool = False
    # Ruling 41: Q = F = f = 1, whatever an action or constituents.csv says.
    holds_one_share: bool = False


def _equally(selected: Sequence[Holding], closes: Figures, by: Figures, terms: Terms) -> list[Holding]:
    """Ruling 30: each company gets the whole number of shares that is nearest to its part of the notional."""
    holdings = []
    for each in selected:
        shares = round_to(terms.notional / (len(selected) * closes[each.id]), ONE)
        if not shares:
            raise Halt(f"one share of {each.id} is worth over twice its equal weight: raise weighting.notional")
        holdings.append(Holding(each.id, shares))
    return holdings


def _by_free_float(selected: Sequence[Holding], closes: Figures, by: Figures, terms: Terms) -> list[Holding]:
    return list(selected)


def _by_market_cap(selected: Sequence[Holding], closes: Figures, by: Figures, terms: Terms) -> list[Holding]:
    return [Holding(each.id, each.shares, ONE, each.capping) for each in selected]


def _by_price(selected: Sequence[Holding], closes: Figures, by: Figures, terms: Terms) -> list[Holding]:
    return [Holding(each.id, ONE) for each in selected]


def _by_field(selected: Sequence[Holding], closes: Figures, by: Figures, terms: Terms) -> list[Holding]:
    """The notional is divided in proportion to the field. The shares are not rounded (ruling 4)."""
    total = sum((by[each.id] for each in selected), ZERO)
    return [Holding(each.id, terms.notional * by[each.id] / (total * closes[each.id])) for each in selected]


SCHEMES = Choices(
    "weighting scheme",
    {
        "equal": Scheme(uses_shares=False, takes_cap=False, weigh=_equally, description="equally"),
        "free_float": Scheme(
            uses_shares=True,
            takes_cap=True,
            weigh=_by_free_float,
            description="by free float market capitalisation",
            uses_free_float=True,
        ),
        "market_cap": Scheme(
            uses_shares=True, takes_cap=True, weigh=_by_market_cap, description="by full market capitalisation"
        ),
        "price": Scheme(
            uses_shares=False, takes_cap=False, weigh=_by_price, description="by price", holds_one_share=True
        ),
        "data": Scheme(
            uses_shares=False, takes_cap=True, weigh=_by_field, description="in proportion to", needs_by=True
        ),
    },
)
