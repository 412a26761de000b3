"""History's answers as the API's messages."""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterable
from decimal import Decimal
from typing import TYPE_CHECKING

from indexledger.methodology.model.numbers import plain
from indexledger.projections import History, Member, NotFound, PendingMember
from indexledger.projections.withheld import publishable
from indexledger.v1 import api_pb2 as pb
from indexledger.v1 import ledger_pb2

if TYPE_CHECKING:
    from indexledger.methodology.model.definition import Definition


def number(value: Decimal | str | None) -> str:
    return "" if value is None or value == "" else plain(Decimal(value))


def spell_out(figures: Iterable[ledger_pb2.Figure]) -> None:
    """The ledger may write a number with an exponent; the API never does."""
    for figure in figures:
        figure.value = number(figure.value)


def summary(history: History, definition: Definition) -> pb.IndexSummary:
    code = definition.code
    try:
        first, last = map(str, history.span(code))
    except NotFound:
        first = last = ""
    reached = history.reached().get(history.family(code))
    return pb.IndexSummary(
        code=code,
        name=definition.name,
        family=definition.family,
        base_date=str(definition.base_date),
        base_value=number(definition.base_value),
        first_date=first,
        last_date=last,
        ended=history.ended(code) is not None,
        halted_on=str(reached.body.halted_on or "") if reached else "",
        series=[
            pb.SeriesSummary(**each.model_dump(include=set(pb.SeriesSummary.DESCRIPTOR.fields_by_name)))
            for each in definition.all_series
        ],
    )


def disclosure(definition: Definition) -> pb.EsgDisclosure:
    fields = set(pb.EsgDisclosure.DESCRIPTOR.fields_by_name)
    return pb.EsgDisclosure(**definition.disclosure.model_dump(mode="json", include=fields))


def closing_level(date: dt.date, unrounded: Decimal, sequence: int) -> pb.ClosingLevel:
    """A withheld close has only its date."""
    if (level := publishable(unrounded)) is None:
        return pb.ClosingLevel(date=str(date))
    return pb.ClosingLevel(date=str(date), level=f"{level:f}", unrounded=plain(unrounded), ledger_sequence=sequence)


def member(held: Member | PendingMember) -> pb.IndexMember:
    return pb.IndexMember(
        id=held.id,
        shares=number(held.shares),
        free_float=number(held.free_float),
        capping=number(held.capping),
        price=number(held.price),
        weight=number(held.weight),
    )


def divisor_step(event: ledger_pb2.LedgerEvent) -> pb.DivisorStep:
    change = event.adjustment
    for cause in change.causes:
        spell_out(cause.figures)
    return pb.DivisorStep(
        date=event.date,
        timing=change.timing,
        reason=change.reason,
        old_divisor=number(change.old_divisor),
        new_divisor=number(change.new_divisor),
        value_before=number(change.value_before),
        value_after=number(change.value_after),
        causes=change.causes,
        ledger_sequence=event.sequence,
    )


def warning(event: ledger_pb2.LedgerEvent) -> pb.DatedWarning:
    said = event.warning
    return pb.DatedWarning(
        date=event.date, kind=said.kind, id=said.id, message=said.message, ledger_sequence=event.sequence
    )
