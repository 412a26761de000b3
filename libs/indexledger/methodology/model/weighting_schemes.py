"""The schemes by which a review weighs the companies that it has selected."""

from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple, Protocol

from indexledger.methodology.model.choices import Choices
from indexledger.methodology.model.errors import Halt
from indexledger.methodology.model.events import Holding
from indexledger.methodology.model.numbers import ONE, round_to


class Terms(Protocol):
    """The fields of a definition's `[weighting]` that a scheme reads."""

    @property
    def notional(self) -> Decimal: ...


class Scheme(NamedTuple):
    # Whether Q and F are the company's own at the cut-off. If so, a company without shares cannot be selected.
    uses_shares: bool
    takes_cap: bool
    # The holdings before any capping, from those selected and their closes on the weighting day.
    weigh: Callable[[Sequence[Holding], Mapping[str, Decimal], Terms], list[Holding]]


def _equally(selected: Sequence[Holding], closes: Mapping[str, Decimal], terms: Terms) -> list[Holding]:
    """Ruling 30: each company gets the whole number of shares that is nearest to its part of the notional."""
    holdings = []
    for each in selected:
        shares = round_to(terms.notional / (len(selected) * closes[each.id]), ONE)
        if not shares:
            raise Halt(f"one share of {each.id} is worth over twice its equal weight: raise weighting.notional")
        holdings.append(Holding(each.id, shares))
    return holdings


SCHEMES = Choices(
    "weighting scheme",
    {
        "equal": Scheme(uses_shares=False, takes_cap=False, weigh=_equally),
        "free_float": Scheme(uses_shares=True, takes_cap=True, weigh=lambda selected, closes, terms: list(selected)),
    },
)
