"""What the public hears of the trading day as it happens."""

import datetime as dt
from collections.abc import Iterator

from google.protobuf.message import DecodeError

from indexledger.eventlog.api import Record
from indexledger.eventlog.messages import Rejection
from indexledger.projections.intraday import is_whole
from indexledger.publisher.public_writer import CLOSING, RESTATED, WITHDRAWN, Message, PublicWriter
from indexledger.v1.live_pb2 import ControlAnswer, Intraday, LevelCycle
from indexledger.v1.public_pb2 import Intervention, LevelUpdate, Notice


class IntradayItem:
    """One record of the intraday topic. `date` is empty if it has nothing for the public."""

    def __init__(self, record: Record, service: str) -> None:
        self.offset = record.offset
        self.date = ""
        self._rejection: Rejection | None = None
        try:
            self._item = Intraday.FromString(record.value)
            self.date = _checked_date(self._item)
        except (DecodeError, ValueError) as error:
            self._rejection = Rejection(service, record.topic, record.offset, f"not a valid Intraday message: {error}")

    @property
    def is_preview(self) -> bool:
        """A preview may replace one that a restatement voided, so the ledger must be published up to date first."""
        return bool(self.date) and self._item.HasField("preview")

    def messages(self, writer: PublicWriter) -> Iterator[Message]:
        """Nothing for a day that is over: after the official close, any other level would mislead."""
        if self._rejection:
            yield self._rejection
        if not self.date:
            return
        item, preview = self._item, self._item.preview
        if item.HasField("cycle"):
            yield from _levels(item.cycle, writer)
        elif item.HasField("answer"):
            yield from _interventions(item.answer, writer)
        elif not writer.is_over(preview.index, self.date):
            yield Notice(date=self.date, family=preview.family, index=preview.index, opening_preview=preview)


def _columns(cycle: LevelCycle) -> list[list[str]]:
    columns = cycle.series, cycle.indices, cycle.families, cycle.statuses, cycle.levels, cycle.highs, cycle.lows
    return [column[:] for column in columns]


def _checked_date(item: Intraday) -> str:
    if item.HasField("cycle"):
        if not is_whole(item.cycle):
            raise ValueError("it has no time, or its columns differ in length")
        if not {CLOSING, RESTATED, WITHDRAWN}.isdisjoint(item.cycle.statuses):
            raise ValueError("only the ledger gives official levels")
        date = item.cycle.date
    elif item.HasField("preview"):
        date = item.preview.date
    elif item.HasField("answer") and not item.answer.refusal:
        date = item.answer.control.date
    else:
        return ""
    return dt.date.fromisoformat(date).isoformat()


def _levels(cycle: LevelCycle, writer: PublicWriter) -> Iterator[LevelUpdate]:
    date, time, corrected = cycle.date, cycle.time, cycle.kind == "corrected"
    for series, index, family, status, level, high, low in zip(*_columns(cycle), strict=True):
        if not writer.is_over(series, date):
            yield LevelUpdate(
                series=series,
                index=index,
                family=family,
                date=date,
                status=status,
                level=level,
                time=time,
                high=high,
                low=low,
                corrected=corrected,
            )


def _interventions(answer: ControlAnswer, writer: PublicWriter) -> Iterator[Notice]:
    """To confirm a price is to check an input, and does not step into an index's publication."""
    control = answer.control
    for index in answer.indices if control.action != "confirm" else ():
        family = writer.latest.get(index, LevelUpdate()).family
        intervention = Intervention(action=control.action, reason=control.reason)
        yield Notice(date=control.date, family=family, index=index, intervention=intervention)
