"""The answers. Fields have the names, and the meanings, that protos/indexledger/v1/api*.proto gives them."""

import datetime as dt
from collections.abc import Iterable
from decimal import Decimal
from typing import Any, TypeVar

import msgspec
from google.protobuf.json_format import MessageToDict
from google.protobuf.message import Message
from msgspec import Struct

T = TypeVar("T")


def read(kind: type[T], message: Message, **more: Any) -> T:
    """An empty field is left out, and so takes its default. One from a later release is ignored."""
    return msgspec.convert(MessageToDict(message, preserving_proto_field_name=True) | more, kind, strict=False)


class Rows(list[T]):
    """A list, with the ledger position that it reflects.

    In a list of levels, `withheld_dates` are the days that are left out because their close is too large to publish.
    """

    def __init__(self, rows: Iterable[T], ledger_position: dict[str, int]) -> None:
        super().__init__(rows)
        self.ledger_position = ledger_position
        self.withheld_dates: list[dt.date] = []


class Series(Struct, frozen=True, kw_only=True):
    code: str
    name: str = ""
    kind: str
    isin: str = ""
    bloomberg: str = ""
    reuters: str = ""
    currency: str = ""
    # The day on which it closed at zero and ended, if it has.
    ended_on: dt.date | None = None


class Index(Struct, frozen=True, kw_only=True):
    code: str
    name: str = ""
    family: str
    base_date: dt.date
    base_value: Decimal
    first_date: dt.date | None = None
    last_date: dt.date | None = None
    ended: bool = False
    halted_on: dt.date | None = None
    series: tuple[Series, ...]
    currency: str = "EUR"
    calendar: str = "XPAR"


class EsgFigure(Struct, frozen=True, kw_only=True):
    """A weighted average or, with a `condition`, the share of the weight that meets it."""

    name: str
    field: str
    condition: str = ""
    date: dt.date | None = None
    cut_off: dt.date | None = None
    value: Decimal | None = None
    coverage: Decimal | None = None
    universe_value: Decimal | None = None
    universe_coverage: Decimal | None = None
    universe_weighting: str = ""


class Disclosure(Struct, frozen=True, kw_only=True):
    administrator: str = ""
    benchmark_type: str = ""
    esg_factors: bool = False
    environmental: str = ""
    social: str = ""
    governance: str = ""
    data_providers: tuple[str, ...] = ()
    verification: str = ""
    standards: tuple[str, ...] = ()
    updated_on: dt.date | None = None
    figures: tuple[EsgFigure, ...] = ()


class IndexDetails(Struct, frozen=True, kw_only=True):
    """`series` is the one that the code named."""

    index: Index
    series: str
    disclosure: Disclosure = Disclosure()
    definition: dict[str, Any]
    ledger_position: dict[str, int]


class Level(Struct, frozen=True, kw_only=True):
    """A published level. `level` is None only if `status` is withdrawn; `time`, `high` and `low` are for the day."""

    sequence: int = 0
    series: str
    index: str
    family: str
    date: dt.date
    time: dt.datetime | None = None
    status: str
    level: Decimal | None = None
    high: Decimal | None = None
    low: Decimal | None = None
    corrected: bool = False
    ledger_sequence: int = 0
    ledger_position: dict[str, int] = {}


class Close(Struct, frozen=True, kw_only=True):
    date: dt.date
    series: str
    level: Decimal
    unrounded: Decimal
    ledger_sequence: int


class Checkpoint(Struct, frozen=True, kw_only=True):
    """Keep `text`, which is the evidence. The client does not check its signature."""

    sequence: int
    date: dt.date
    key_id: str
    text: str


class Member(Struct, frozen=True, kw_only=True):
    """`price` and `weight` are None only in a pro-forma composition before its weighting day."""

    id: str
    shares: Decimal
    free_float: Decimal
    capping: Decimal
    price: Decimal | None = None
    weight: Decimal | None = None


class Composition(Struct, frozen=True, kw_only=True):
    index: str
    date: dt.date
    moment: str
    divisor: Decimal
    value: Decimal
    members: tuple[Member, ...] = ()
    ledger_position: dict[str, int]


class ReviewDates(Struct, frozen=True, kw_only=True):
    annual: bool = False
    cut_off: dt.date
    announcement: dt.date
    weighting: dt.date
    effective: dt.date


class ProForma(Struct, frozen=True, kw_only=True):
    index: str
    step: str
    dates: ReviewDates
    added: tuple[str, ...] = ()
    removed: tuple[str, ...] = ()
    members: tuple[Member, ...] = ()
    ledger_position: dict[str, int]


class Figure(Struct, frozen=True, kw_only=True):
    name: str
    value: Decimal


class Cause(Struct, frozen=True, kw_only=True):
    kind: str
    reference: str = ""
    id: str = ""
    rule: str = ""
    formula: str = ""
    figures: tuple[Figure, ...] = ()


class DivisorChange(Struct, frozen=True, kw_only=True):
    """An index's first divisor has no `old_divisor` and no `value_before`."""

    date: dt.date
    timing: str
    reason: str = ""
    old_divisor: Decimal | None = None
    new_divisor: Decimal
    value_before: Decimal | None = None
    value_after: Decimal
    causes: tuple[Cause, ...] = ()
    ledger_sequence: int


class Candidate(Struct, frozen=True, kw_only=True):
    """`rank` is None if it was not ranked."""

    id: str
    selected_for: str = ""
    rank: int | None = None
    region: str = ""
    reason: str = ""
    figures: tuple[Figure, ...] = ()


class PreviewedCompany(Struct, frozen=True, kw_only=True):
    """`change` is enters, leaves, stays or stays_out. At the rank `boundary` it would get the other outcome."""

    id: str
    name: str = ""
    change: str
    selected_for: str = ""
    rank: int | None = None
    region: str = ""
    boundary: int | None = None
    distance: int | None = None
    in_pending: bool | None = None
    reason: str = ""
    figures: tuple[Figure, ...] = ()


class ReviewPreview(Struct, frozen=True, kw_only=True):
    index: str
    date: dt.date
    currency: str
    kind: str
    review: ReviewDates
    pending: bool = False
    notes: tuple[str, ...] = ()
    companies: tuple[PreviewedCompany, ...] = ()


class Review(Struct, frozen=True, kw_only=True):
    dates: ReviewDates
    indices: tuple[str, ...] = ()
    candidates: tuple[Candidate, ...] = ()


class DataWarning(Struct, frozen=True, kw_only=True):
    """`until` is None unless the warnings were asked for by cause."""

    date: dt.date
    kind: str
    id: str = ""
    message: str = ""
    ledger_sequence: int
    until: dt.date | None = None


class HoldEffect(Struct, frozen=True, kw_only=True):
    """`basis_points` is None for a missing input and for a review. `weight` is that of the members concerned."""

    index: str
    weight: Decimal | None = None
    basis_points: Decimal | None = None


class HeldInput(Struct, frozen=True, kw_only=True):
    """`file` and `row` are known only in the answer to a command whose request has the input."""

    check: str
    id: str = ""
    message: str = ""
    table: str = ""
    date: dt.date | None = None
    action_id: str = ""
    observed: str = ""
    effects: tuple[HoldEffect, ...] = ()
    file: str = ""
    row: int = 0


class HeldDay(Struct, frozen=True, kw_only=True):
    """A reader gets only `date` and `indices`."""

    date: dt.date
    indices: tuple[str, ...] = ()
    inputs: tuple[HeldInput, ...] = ()
    text: str = ""
    ways_out: tuple[str, ...] = ()


class Explanation(Struct, frozen=True, kw_only=True):
    """`data` is the JSON form, parsed: its dates and decimals are strings."""

    text: str
    data: dict[str, Any]
    ledger_position: dict[str, int]


class Problem(Struct, frozen=True, kw_only=True):
    file: str = ""
    row: int = 0
    column: str = ""
    cause: str


class Affected(Struct, frozen=True, kw_only=True):
    family: str
    index: str = ""
    date: dt.date


class Move(Struct, frozen=True, kw_only=True):
    date: dt.date
    series: str
    old: Decimal | None = None
    new: Decimal | None = None


class SeriesClose(Struct, frozen=True, kw_only=True):
    date: dt.date
    series: str
    level: Decimal
    unrounded: Decimal
    move_basis_points: Decimal | None = None


class WarningSummary(Struct, frozen=True, kw_only=True):
    date: dt.date
    until: dt.date
    indices: tuple[str, ...] = ()
    kind: str
    id: str = ""
    message: str = ""


class NextDivisor(Struct, frozen=True, kw_only=True):
    """Its message is DivisorChange, in submission.proto."""

    date: dt.date
    index: str
    timing: str
    reason: str = ""
    ids: tuple[str, ...] = ()
    old: Decimal
    new: Decimal


class Result(Struct, frozen=True, kw_only=True):
    """The result of a submission. Check `outcome`: awaiting_approval means that nothing has changed yet."""

    outcome: str
    problems: tuple[Problem, ...] = ()
    notes: tuple[Problem, ...] = ()
    affected: tuple[Affected, ...] = ()
    moves: tuple[Move, ...] = ()
    moved: int = 0
    proposal_id: str = ""
    journal_position: int = 0
    journal_hash: str = ""
    through: dt.date | None = None
    waiting: str = ""
    calculated: bool = False
    ledger_position: dict[str, int] = {}
    halts: dict[str, str] = {}
    levels: tuple[SeriesClose, ...] = ()
    warnings: tuple[WarningSummary, ...] = ()
    warning_count: int = 0
    holds: tuple[HeldDay, ...] = ()
    accepted: tuple[HeldDay, ...] = ()
    next_divisors: tuple[NextDivisor, ...] = ()
    needs_approval_for: tuple[str, ...] = ()


class Proposal(Struct, frozen=True, kw_only=True):
    proposal_id: str
    by: str
    reason: str
    idempotency_key: str
    contents: tuple[str, ...] = ()
    preview: Result
