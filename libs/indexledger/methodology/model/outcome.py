"""What the review engine hands to the calculator."""

import datetime as dt
from decimal import Decimal

from msgspec import Struct

from indexledger.methodology.model.events import Cause, Holding, ReviewReport

# The kinds of the causes that say how a member was weighed, and the figure for its weight before any limit.
WEIGHT, BINDING_LIMIT, EXCEEDED_LIMIT = "weight", "binding_limit", "exceeded_limit"
UNCAPPED = "uncapped_weight"
KEPT_FACTOR = "the capping factor that it had before, which a quarterly review keeps"


class Proposal(Struct, frozen=True):
    index: str
    holdings: tuple[Holding, ...]
    added: tuple[str, ...] = ()
    causes: tuple[Cause, ...] = ()


class TurnoverSpike(Struct, frozen=True):
    """CAC family 8.3: one day that has over half of a company's turnover. `share` is its part of the whole."""

    id: str
    date: dt.date
    share: Decimal


class Outcome(Struct, frozen=True):
    """One step (select, revise or weigh) of one group's review: each index's whole pending composition after it."""

    lead: str
    step: str
    proposals: tuple[Proposal, ...]
    report: ReviewReport | None = None
    spikes: tuple[TurnoverSpike, ...] = ()
