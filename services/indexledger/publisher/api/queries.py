"""The questions of IndexService. Each method has the name of its RPC."""

import datetime as dt
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from itertools import starmap
from typing import cast, get_args

from indexledger.eventlog import topics
from indexledger.eventlog.api import Log
from indexledger.eventlog.codec import encode
from indexledger.explain import (
    Explanation,
    ListingNames,
    as_json,
    as_text,
    explain_divisor,
    explain_level,
    explain_review,
)
from indexledger.explain.day import refusing_huge_numbers
from indexledger.methodology.model.time_zones import time_zone
from indexledger.projections import Composition, History, Moment, NotFound
from indexledger.projections import source as kinds
from indexledger.projections.disclosure import esg_figures
from indexledger.projections.intraday import IntradayHistory
from indexledger.projections.queries import changes_divisor
from indexledger.publisher.api import limits, replies
from indexledger.publisher.api.access import ANYONE, OPERATOR, Caller
from indexledger.publisher.api.errors import CallError
from indexledger.publisher.api.fields import code_of, date_of, instant_of
from indexledger.publisher.api.next_open import StartOfDaySource, coming_open, previewed, recorded_open
from indexledger.publisher.api.paging import Page, PagedRequest
from indexledger.publisher.public_writer import CLOSING, REFERENCE, RESTATED
from indexledger.results.checkpoints import newest_first
from indexledger.results.held_days import held_days
from indexledger.v1 import api_pb2 as pb
from indexledger.v1.ledger_pb2 import ReviewDates, ReviewReport
from indexledger.v1.public_pb2 import LevelUpdate

_NEXT_OPEN = "next_open"
_MOMENTS = (*get_args(Moment), _NEXT_OPEN)


class QueryHandlers:
    """Without `latest`, the latest level is the last official close.

    Without `start_of_day`, the next open is the one that a running calculator has previewed.
    """

    def __init__(
        self,
        log: Log,
        history: Callable[[], History],
        latest: Callable[[str], LevelUpdate] | None = None,
        start_of_day: StartOfDaySource | None = None,
    ) -> None:
        self._log = log
        self._listings: tuple[int, ListingNames] | None = None
        self._history = history
        self._latest = latest
        self._intraday = IntradayHistory(log)
        self._start_of_day = start_of_day or partial(previewed, self._intraday)
        self._answers: dict[str, pb.GetLatestLevelResponse] = {}

    def list_indices(self, request: pb.ListIndicesRequest, caller: Caller) -> pb.ListIndicesResponse:
        history = self._view(request.view, caller)
        indices = [replies.summary(history, history.definition(code)) for code in history.indices()]
        return pb.ListIndicesResponse(indices=indices, ledger_position=history.position)

    def get_index(self, request: pb.GetIndexRequest, caller: Caller) -> pb.GetIndexResponse:
        code, date = code_of(request.code), date_of(request.date, "date")
        history = self._view(request.view, caller)
        definition = history.definition(code, date)
        return pb.GetIndexResponse(
            index=replies.summary(history, definition),
            series=history.find(code)[1].code,
            disclosure=replies.disclosure(definition, esg_figures(history, code, date)),
            definition_json=definition.model_dump_json(),
            ledger_position=history.position,
        )

    def get_latest_level(self, request: pb.GetLatestLevelRequest, caller: Caller) -> pb.GetLatestLevelResponse:
        code, view = code_of(request.code), request.view
        if self._latest is None or (request.HasField("view") and _is_past(view)):
            close = self._last_close(code, self._view(view, caller))
            instant = instant_of(view.known_at_time, "known_at_time")
            if instant and (live := self._live_level(close.level, instant)):
                close.level.CopyFrom(live)
            return close
        update = self._latest(code)
        answer = self._answers.get(update.series)
        if answer is None or answer.level != update:
            # An intraday level has no ledger event, so report the position of its family's last close.
            sequence = update.ledger_sequence or self._history().position.get(update.family, 0)
            answer = pb.GetLatestLevelResponse(level=update, ledger_position={update.family: sequence})
            self._answers[update.series] = answer
        return answer

    def list_levels(self, request: pb.ListLevelsRequest, caller: Caller) -> pb.ListLevelsResponse:
        page, history = self._paged(request, caller)
        found = starmap(replies.closing_level, history.unrounded_levels(request.code, page.first, page.last))
        levels, token = page.fill((((each.date, 0), each) for each in found), history.position)
        series = history.find(request.code)[1].code
        return pb.ListLevelsResponse(
            series=series,
            levels=[each for each in levels if each.level],
            withheld_dates=[each.date for each in levels if not each.level],
            next_page_token=token,
            ledger_position=history.position,
        )

    def get_composition(self, request: pb.GetCompositionRequest, caller: Caller) -> pb.GetCompositionResponse:
        code, date, moment = code_of(request.code), date_of(request.date, "date"), request.moment or "after_close"
        if moment not in _MOMENTS:
            raise CallError("INVALID_ARGUMENT", f"moment: {moment[:40]!r} is not one of {', '.join(_MOMENTS)}")
        history = self._view(request.view, caller)
        if moment == _NEXT_OPEN:
            found = self._next_open(history, history.composition(code, date), request.view)
        else:
            found = history.composition(code, date, cast(Moment, moment))
        return pb.GetCompositionResponse(
            index=found.index,
            date=str(found.date),
            moment=found.moment,
            divisor=replies.number(found.divisor),
            value=replies.number(found.value),
            members=map(replies.member, found.members),
            ledger_position=history.position,
        )

    def get_pro_forma(self, request: pb.GetProFormaRequest, caller: Caller) -> pb.GetProFormaResponse:
        code, date = code_of(request.code), date_of(request.date, "date")
        history = self._view(request.view, caller)
        found = history.pending(code, date)
        if found is None:
            day = date or history.span(code)[1]
            raise NotFound(f"{history.index(code)} has no announced review waiting to take effect after {day}")
        return pb.GetProFormaResponse(
            index=found.index,
            step=found.step,
            dates=ReviewDates.FromString(encode(found.dates)),
            added=found.added,
            removed=found.removed,
            members=map(replies.member, found.members),
            ledger_position=history.position,
        )

    def list_divisor_changes(
        self, request: pb.ListDivisorChangesRequest, caller: Caller
    ) -> pb.ListDivisorChangesResponse:
        page, history = self._paged(request, caller)
        rows = (
            (entry.key, replies.divisor_step(event))
            for entry in history.entries(request.code, kinds.ADJUSTMENT, page.first, page.last)
            if not (event := entry.message()).adjustment.old_divisor or changes_divisor(event.adjustment)
        )
        changes, token = page.fill(rows, history.position)
        return pb.ListDivisorChangesResponse(
            index=history.index(request.code), changes=changes, next_page_token=token, ledger_position=history.position
        )

    def list_reviews(self, request: pb.ListReviewsRequest, caller: Caller) -> pb.ListReviewsResponse:
        page, history = self._paged(request, caller)

        def rows() -> Iterator[tuple[kinds.Key, ReviewReport]]:
            for event in history.review_reports(request.code, page.first, page.last):
                report = ReviewReport.FromString(encode(event.body))
                # GetIndex gives the figures. The values of each company behind them stay in the ledger.
                report.ClearField("disclosure")
                replies.spell_out(figure for candidate in report.candidates for figure in candidate.figures)
                yield (report.dates.effective, 0), report

        reviews, token = page.fill(rows(), history.position)
        return pb.ListReviewsResponse(
            index=history.index(request.code), reviews=reviews, next_page_token=token, ledger_position=history.position
        )

    def list_warnings(self, request: pb.ListWarningsRequest, caller: Caller) -> pb.ListWarningsResponse:
        caller.require_operator("listing warnings")
        request.view.confidential = True
        page, history = self._paged(request, caller)
        found: Iterable[pb.DatedWarning]
        if request.by_cause:
            # A cause may have begun on an earlier page, so each page merges from the request's first date.
            events = history.warnings(request.code, date_of(request.first_date, "first_date"), page.last)
            found = replies.warnings_by_cause(list(events))
        else:
            entries = history.entries(request.code, kinds.WARNING, page.first, page.last)
            found = (replies.warning(each.message()) for each in entries)
        warnings, token = page.fill((((each.date, each.ledger_sequence), each) for each in found), history.position)
        return pb.ListWarningsResponse(
            index=history.index(request.code),
            warnings=warnings,
            next_page_token=token,
            ledger_position=history.position,
        )

    def list_holds(self, request: pb.ListHoldsRequest, caller: Caller) -> pb.ListHoldsResponse:
        """A reader learns what the public Halt notice says: the day, and the indices that wait for it."""
        if request.view.confidential:
            caller.require_operator("the confidential view")
        request.view.confidential = True
        history = self._view(request.view, ANYONE)
        days = held_days({family: event.body for family, event in history.reached().items()}, history.running())
        if caller.role == OPERATOR:
            holds = [replies.held_day(day, {}) for day in days]
        else:
            holds = [pb.HeldDay(date=str(day.date), indices=day.indices) for day in days]
        return pb.ListHoldsResponse(holds=holds, ledger_position=history.position)

    def explain(self, request: pb.ExplainRequest, caller: Caller) -> pb.ExplainResponse:
        code, date, subject = code_of(request.code), date_of(request.date, "date"), request.subject
        if subject not in ("divisor", "level", "review"):
            raise CallError("INVALID_ARGUMENT", f"subject: {subject[:40]!r} is not one of divisor, level, review")
        if bool(request.company.strip()) != (subject == "review") or len(request.company) > limits.CODE_LENGTH:
            raise CallError("INVALID_ARGUMENT", "company: a review needs one, and no other subject takes one")
        history = self._view(request.view, caller)
        answer: Explanation
        with refusing_huge_numbers():
            if subject == "review":
                answer = explain_review(history, code, self._listing(request.company), date)
            else:
                answer = (explain_level if subject == "level" else explain_divisor)(history, code, date)
            return pb.ExplainResponse(text=as_text(answer), json=as_json(answer), ledger_position=history.position)

    def list_intraday_levels(
        self, request: pb.ListIntradayLevelsRequest, caller: Caller
    ) -> pb.ListIntradayLevelsResponse:
        code, page, view = code_of(request.code), Page(request), request.view
        if page.first is None:
            raise CallError("INVALID_ARGUMENT", "date: give the trading day, as YYYY-MM-DD")
        if view.known_at:
            raise CallError("INVALID_ARGUMENT", "known_at: intraday levels have no ledger position, so give a time")
        instant = instant_of(view.known_at_time, "known_at_time")
        series = self._view(pb.View(confidential=view.confidential), caller).find(code)[1].code
        rows = (
            ((level.date, offset), level)
            for offset, level in self._intraday.levels(series, page.first, page.start[1])
            if not (level.corrected and _is_past(view)) and not (instant and _is_after(level, instant))
        )
        levels, token = page.fill(rows, {})
        return pb.ListIntradayLevelsResponse(series=series, levels=levels, next_page_token=token)

    def get_checkpoint(self, request: pb.GetCheckpointRequest, _caller: Caller) -> pb.GetCheckpointResponse:
        date = date_of(request.date, "date")
        for checkpoint, _ in newest_first(self._log):
            if date is None or checkpoint.date <= request.date:
                return pb.GetCheckpointResponse(checkpoint=checkpoint)
        when = f" for {date} or an earlier day" if date else ""
        raise NotFound(f"there is no checkpoint{when}: closes are signed only while a signing key is configured")

    def _live_level(self, close: LevelUpdate, instant: dt.datetime) -> LevelUpdate | None:
        """The last level of the instant's trading day up to then, unless that day had closed."""
        date, last = instant.astimezone(time_zone("Europe/Paris")).date(), None
        for _, level in self._intraday.levels(close.series, date) if close.date < date.isoformat() else ():
            if not (level.corrected or level.status.startswith(REFERENCE) or _is_after(level, instant)):
                last = level
        return last

    def _next_open(self, history: History, closed: Composition, view: pb.View) -> Composition:
        if found := recorded_open(history, closed):
            return found
        if _is_past(view):
            raise NotFound(f"the open after {closed.date} is not in this view of the ledger: ask without the view")
        return coming_open(self._log, history, closed, self._start_of_day)

    def _listing(self, company: str) -> str:
        end = self._log.end(topics.JOURNAL)
        if self._listings is None or self._listings[0] != end:
            self._listings = end, ListingNames.load(self._log)
        return self._listings[1].find(company)

    def _view(self, view: pb.View, caller: Caller, pinned: Mapping[str, int] | None = None) -> History:
        if view.confidential:
            caller.require_operator("the confidential view")
        instant = instant_of(view.known_at_time, "known_at_time")
        if instant and view.known_at:
            raise CallError("INVALID_ARGUMENT", "view: give known_at or known_at_time, not both")
        history, known_at = self._history(), pinned or dict(view.known_at)
        try:
            if instant and not pinned:
                known_at = history.position_at(instant)
            return history.view(
                first_published=view.first_published,
                known_at=None if known_at == history.position else known_at,
                public=not view.confidential,
            )
        except NotFound as error:
            raise CallError("OUT_OF_RANGE", f"known_at: {error}") from None

    def _paged(self, request: PagedRequest, caller: Caller) -> tuple[Page, History]:
        code_of(request.code)
        page = Page(request)
        return page, self._view(request.view, caller, page.position)

    @staticmethod
    def _last_close(code: str, history: History) -> pb.GetLatestLevelResponse:
        last = next(history.levels(code, reverse=True), None)
        if last is None:
            raise NotFound(f"{code} has no level yet")
        first = next(history.view(first_published=True).levels(code, last.date, last.date), last)
        family = history.family(code)
        update = LevelUpdate(
            series=last.series,
            index=history.index(code),
            family=family,
            date=str(last.date),
            status=CLOSING if first.level == last.level else RESTATED,
            level=f"{last.level:f}",
            ledger_sequence=last.sequence,
        )
        return pb.GetLatestLevelResponse(level=update, ledger_position={family: history.position[family]})


def _is_past(view: pb.View) -> bool:
    return bool(view.first_published or view.known_at or view.known_at_time)


def _is_after(level: LevelUpdate, instant: dt.datetime) -> bool:
    return dt.datetime.fromisoformat(level.time) > instant
