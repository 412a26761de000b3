"""History's answers as the API's messages."""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING

from msgspec.structs import asdict

from indexledger.display.close_summary import Sources, stopped_lines
from indexledger.eventlog.messages import StoppedDay
from indexledger.methodology.model.events import DataWarning, Hold
from indexledger.methodology.model.numbers import plain
from indexledger.methodology.model.series_rules import Series
from indexledger.projections import History, Member, NotFound, PendingMember, Recorded
from indexledger.projections.disclosure import EsgFigure
from indexledger.projections.withheld import publishable
from indexledger.results.close_summary import warning_causes
from indexledger.v1 import api_pb2 as pb
from indexledger.v1 import ledger_pb2

if TYPE_CHECKING:
    from indexledger.methodology.model.definition import Definition

_WAYS_OUT = (
    "If an input is wrong, submit the corrected rows. That needs no restatement.",
    "If the inputs are right, submit with accept and a reason, which the journal records with your name.",
)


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
        currency=definition.currency,
        calendar=definition.calendar,
        first_date=first,
        last_date=last,
        ended=history.ended(code) is not None,
        halted_on=str(reached.body.halted_on or "") if reached else "",
        series=[_series_summary(history, definition, each) for each in definition.all_series],
    )


def _series_summary(history: History, definition: Definition, series: Series) -> pb.SeriesSummary:
    fields = series.model_dump(include=set(pb.SeriesSummary.DESCRIPTOR.fields_by_name) - {"currency"})
    last = next(history.levels(series.code, reverse=True), None) if series.ends_at_zero else None
    ended_on = str(last.date) if last and not last.unrounded else ""
    return pb.SeriesSummary(**fields, currency=series.currency or definition.currency, ended_on=ended_on)


def disclosure(definition: Definition, figures: Iterable[EsgFigure]) -> pb.EsgDisclosure:
    fields = set(pb.EsgDisclosure.DESCRIPTOR.fields_by_name) - {"figures"}
    quoted = definition.disclosure.model_dump(mode="json", include=fields)
    return pb.EsgDisclosure(**quoted, figures=map(_esg_figure, figures))


def _esg_figure(figure: EsgFigure) -> pb.EsgFigure:
    given = ((name, value) for name, value in asdict(figure).items() if value is not None)
    return pb.EsgFigure(**{name: number(value) if isinstance(value, Decimal) else str(value) for name, value in given})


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


def warnings_by_cause(events: Sequence[Recorded[DataWarning]]) -> list[pb.DatedWarning]:
    """In the order of each cause's first event."""
    sequences = {(each.date, each.body): each.sequence for each in reversed(events)}
    causes = (
        pb.DatedWarning(
            date=str(each.date),
            until=str(each.until),
            kind=each.kind,
            id=each.id,
            message=each.message,
            ledger_sequence=sequences[each.date, DataWarning(each.kind, each.id, each.message)],
        )
        for each in warning_causes((each.date, each.index, each.body) for each in events)
    )
    return sorted(causes, key=lambda each: (each.date, each.ledger_sequence))


def held_day(day: StoppedDay, sources: Sources, is_preview: bool = False) -> pb.HeldDay:
    return _held_day(day, sources, "would be held" if is_preview else "is held", _WAYS_OUT)


def accepted_day(day: StoppedDay, sources: Sources, is_preview: bool) -> pb.HeldDay:
    return _held_day(day, sources, "would be accepted" if is_preview else "was held, and is accepted", ())


def _held_day(day: StoppedDay, sources: Sources, verb: str, ways_out: Sequence[str]) -> pb.HeldDay:
    return pb.HeldDay(
        date=str(day.date),
        indices=day.indices,
        inputs=[_held_input(hold, *sources.get(hold, ("", 0))) for hold in day.holds],
        text="\n".join(stopped_lines(day, sources, verb)),
        ways_out=ways_out,
    )


def _held_input(hold: Hold, file: str, row: int) -> pb.HeldInput:
    return pb.HeldInput(
        check=hold.check,
        id=hold.id,
        message=hold.message,
        table=hold.table,
        date=str(hold.date or ""),
        action_id=hold.action_id,
        observed=hold.observed,
        effects=[
            ledger_pb2.HoldEffect(index=each.index, weight=number(each.weight), basis_points=number(each.basis_points))
            for each in hold.effects
        ],
        file=file,
        row=row,
    )
