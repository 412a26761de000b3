"""The questions, over any way of making a call."""

import datetime as dt
import json
from collections.abc import Callable, Mapping
from typing import Any, Literal, TypeVar

from google.protobuf.message import Message

from indexledger.client import _types as types
from indexledger.client._errors import ApiError
from indexledger.client._types import Rows, read
from indexledger.v1 import api_pb2 as pb

T = TypeVar("T")
Day = dt.date | str | None


def day(value: Day) -> str:
    """A datetime, or a pandas Timestamp, stands for its date."""
    return str((value.date() if isinstance(value, dt.datetime) else value) or "")


class Queries:
    """The queries of the API. A Client has them, and its `view` method returns them for another view.

    `code` is a series' mnemonic, ISIN, Bloomberg code, Reuters code or name. `first` and `last` are both included.
    """

    def __init__(self, call: Callable[[str, Message], Any], view: pb.View | None = None) -> None:
        self._call, self._view = call, view

    def view(
        self,
        *,
        first_published: bool = False,
        known_at: Mapping[str, int] | dt.datetime | str | None = None,
        confidential: bool = False,
    ) -> "Queries":
        """Each day as first published, or as known at a `ledger_position` or a time, or with the unannounced reviews.

        A time needs its zone or offset. It is compared with the times at which the ledger's records were written.
        """
        view = pb.View(first_published=first_published, confidential=confidential)
        if isinstance(known_at, dt.datetime | str):
            view.known_at_time = known_at if isinstance(known_at, str) else known_at.isoformat()
            self._require_later_server()
        else:
            view.known_at.update(known_at or {})
        return Queries(self._call, view)

    def indices(self) -> Rows[types.Index]:
        answer = self._call("ListIndices", pb.ListIndicesRequest(view=self._view))
        return Rows((read(types.Index, each) for each in answer.indices), dict(answer.ledger_position))

    def index(self, code: str, date: Day = None) -> types.IndexDetails:
        answer = self._call("GetIndex", pb.GetIndexRequest(code=code, date=day(date), view=self._view))
        return read(types.IndexDetails, answer, definition=json.loads(answer.definition_json))

    def latest(self, code: str) -> types.Level:
        answer = self._call("GetLatestLevel", pb.GetLatestLevelRequest(code=code, view=self._view))
        return read(types.Level, answer.level, ledger_position=dict(answer.ledger_position))

    def levels(self, code: str, first: Day = None, last: Day = None) -> Rows[types.Close]:
        withheld: list[dt.date] = []

        def closes(page: pb.ListLevelsResponse) -> list[types.Close]:
            withheld.extend(map(dt.date.fromisoformat, page.withheld_dates))
            return [read(types.Close, each, series=page.series) for each in page.levels]

        rows = self._pages("ListLevels", (code, first, last), closes)
        rows.withheld_dates = withheld
        return rows

    def intraday(self, code: str, date: dt.date | str) -> Rows[types.Level]:
        """The levels of one trading day, without its official close."""
        request = pb.ListIntradayLevelsRequest(code=code, date=day(date), view=self._view)
        return self._joined("ListIntradayLevels", request, lambda page: [read(types.Level, x) for x in page.levels])

    def checkpoint(self, date: Day = None) -> types.Checkpoint:
        """The latest signed checkpoint, or the last for a day. The view does not apply."""
        return read(types.Checkpoint, self._call("GetCheckpoint", pb.GetCheckpointRequest(date=day(date))).checkpoint)

    def composition(
        self, code: str, date: Day = None, moment: Literal["open", "close", "after_close", "next_open"] = "after_close"
    ) -> types.Composition:
        """`next_open` is the open of the trading day after `date`, which need not have closed."""
        request = pb.GetCompositionRequest(code=code, date=day(date), moment=moment, view=self._view)
        return read(types.Composition, self._call("GetComposition", request))

    def pro_forma(self, code: str, date: Day = None) -> types.ProForma:
        request = pb.GetProFormaRequest(code=code, date=day(date), view=self._view)
        return read(types.ProForma, self._call("GetProForma", request))

    def divisor_changes(self, code: str, first: Day = None, last: Day = None) -> Rows[types.DivisorChange]:
        return self._pages(
            "ListDivisorChanges",
            (code, first, last),
            lambda page: [read(types.DivisorChange, each) for each in page.changes],
        )

    def reviews(self, code: str, first: Day = None, last: Day = None) -> Rows[types.Review]:
        """The reviews that take effect from `first` to `last`."""
        return self._pages(
            "ListReviews", (code, first, last), lambda page: [read(types.Review, each) for each in page.reviews]
        )

    def warnings(
        self, code: str, first: Day = None, last: Day = None, *, by_cause: bool = False
    ) -> Rows[types.DataWarning]:
        """With `by_cause`, a warning that repeats from day to day is given once, with its last day as `until`."""
        return self._pages(
            "ListWarnings",
            (code, first, last),
            lambda page: [read(types.DataWarning, each) for each in page.warnings],
            by_cause=by_cause,
        )

    def holds(self) -> Rows[types.HeldDay]:
        """The days that the checks before publication hold."""
        answer = self._call("ListHolds", pb.ListHoldsRequest(view=self._view))
        return Rows((read(types.HeldDay, each) for each in answer.holds), dict(answer.ledger_position))

    def explain(
        self, subject: Literal["divisor", "level", "review"], code: str, date: Day = None, *, company: str = ""
    ) -> types.Explanation:
        request = pb.ExplainRequest(subject=subject, code=code, date=day(date), company=company, view=self._view)
        answer = self._call("Explain", request)
        return read(types.Explanation, answer, data=json.loads(answer.json))

    def _require_later_server(self) -> None:
        """A server of release 0.1.0 would ignore a time, and answer as of now. It lacks this RPC too."""
        try:
            self._call("GetCheckpoint", pb.GetCheckpointRequest())
        except ApiError as error:
            if error.status == "UNIMPLEMENTED":
                raise ApiError(error.status, "the server is too old to answer as known at a time") from error
            if error.status != "NOT_FOUND":
                raise

    def _pages(
        self, rpc: str, asked: tuple[str, Day, Day], rows_of: Callable[[Any], list[T]], **options: bool
    ) -> Rows[T]:
        code, first, last = asked
        request = getattr(pb, f"{rpc}Request")(
            code=code, first_date=day(first), last_date=day(last), view=self._view, **options
        )
        return self._joined(rpc, request, rows_of)

    def _joined(self, rpc: str, request: Any, rows_of: Callable[[Any], list[T]]) -> Rows[T]:
        page = self._call(rpc, request)
        rows = Rows(rows_of(page), dict(getattr(page, "ledger_position", {})))
        while page.next_page_token:
            request.page_token = page.next_page_token
            page = self._call(rpc, request)
            rows += rows_of(page)
        return rows
