"""What the review engine hands to the calculator."""

from msgspec import Struct

from indexledger.methodology.model.events import Holding, ReviewReport


class Proposal(Struct, frozen=True):
    index: str
    holdings: tuple[Holding, ...]
    added: tuple[str, ...] = ()


class Outcome(Struct, frozen=True):
    """One step (select, revise or weigh) of one group's review: each index's whole pending composition after it."""

    lead: str
    step: str
    proposals: tuple[Proposal, ...]
    report: ReviewReport | None = None
