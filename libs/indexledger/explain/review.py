"""Why a company is in or out of an index at a review."""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from msgspec import Struct

from indexledger.explain.weight import WeightExplanation, explain_weight
from indexledger.explain.working import Working, working
from indexledger.methodology.actions.action_types import ACTION_TYPES
from indexledger.methodology.model.events import (
    Adjustment,
    Candidate,
    Cause,
    Figure,
    Holding,
    ReviewDates,
    ReviewReport,
    ReviewStep,
)
from indexledger.methodology.model.fields import data_column, unsigned
from indexledger.methodology.model.schedule import cut_off_days
from indexledger.projections import History, NotFound, Recorded
from indexledger.projections.reviews import REVISED
from indexledger.projections.source import ADJUSTMENT, REVIEW_REPORT

if TYPE_CHECKING:
    from indexledger.methodology.model.definition import Definition
    from indexledger.methodology.model.selection_rules import Universe


class Turn(Struct, frozen=True):
    """Something that happened to the company. `included`: whether it is in the composition after that."""

    date: dt.date
    sequence: int
    included: bool
    what: str
    causes: tuple[Working, ...] = ()


class ReviewExplanation(Struct, frozen=True):
    """`selected` and `reason` are the verdict of the cut-off; `included` is the outcome after the `changes` since.

    `rank` is among the `ranked` companies of its region, and 0 if it got no rank. `last_selected` is the worst ranked
    that the index took there. `holding` is as last announced, or as it took effect. `exit` is the company's last
    exit from the index before the review, if it is not in, or its first one after, if it is.
    """

    index: str
    name: str
    family: str
    sequence: int
    id: str
    dates: ReviewDates
    in_effect: bool
    was_member: bool
    included: bool
    considered: bool
    selected: bool
    selected_for: str
    reason: str
    rule: str
    rank: int
    ranked: int
    last_selected: Candidate | None
    region: str
    figures: tuple[Figure, ...]
    changes: tuple[Turn, ...]
    holding: Holding | None
    weight: WeightExplanation | None
    exit: Turn | None
    currency: str


def explain_review(history: History, code: str, listing: str, date: dt.date | None = None) -> ReviewExplanation:
    """At the last review whose cut-off is on or before `date`; by default the latest. Raises NotFound."""
    index = history.index(code)
    first, *revisions = _reports(history, index, date)
    dates, candidates = first.body.dates, first.body.candidates
    started, closed = history.span(index)
    definition = history.definition(index, max(dates.cut_off, started))
    tiers = definition.select.union or (index,)
    verdict = _verdict(first.body, listing)
    found = verdict or Candidate(listing, "", _not_considered(definition, dates))
    selected = found.selected_for in tiers
    peers = [each for each in candidates if each.rank and each.region == found.region]
    taken = [each for each in peers if each.selected_for in tiers]

    progress = _Progress(history, index, listing, selected)
    progress.follow(dates, revisions, tiers)
    members = history.composition(index, dates.cut_off, "close").members if dates.cut_off > started else ()
    return ReviewExplanation(
        index=index,
        name=definition.name,
        family=first.family,
        sequence=first.sequence,
        id=listing,
        dates=dates,
        in_effect=dates.effective <= closed,
        was_member=any(member.id == listing for member in members),
        included=progress.included,
        considered=verdict is not None,
        selected=selected,
        selected_for=found.selected_for,
        reason=found.reason,
        rule=_rule(definition, dates) + (_timing(definition) if dates.cut_off > started else ""),
        rank=found.rank,
        ranked=len(peers),
        last_selected=max(taken, key=lambda each: each.rank, default=None),
        region=found.region,
        figures=found.figures,
        changes=tuple(progress.changes),
        holding=progress.holding if progress.included else None,
        weight=explain_weight(history, index, listing, dates) if progress.included else None,
        exit=progress.exit_around(dates),
        currency=definition.currency,
    )


def _reports(history: History, index: str, date: dt.date | None) -> list[Recorded[ReviewReport]]:
    """The report of one review's cut-off, then those of the decisions that revised it."""
    entries = [(entry, entry.message().review_report.dates.cut_off) for entry in history.entries(index, REVIEW_REPORT)]
    if not entries:
        raise NotFound(f"{index} has had no review: it follows given compositions, or has not reached its first")
    cut_offs = [cut_off for _, cut_off in entries if cut_off <= (date or dt.date.max).isoformat()]
    if not cut_offs:
        raise NotFound(f"{index} had no review by {date}: its first has the cut-off {entries[0][1]}")
    return [entry.read(ReviewReport) for entry, cut_off in entries if cut_off == cut_offs[-1]]


def _verdict(report: ReviewReport, listing: str) -> Candidate | None:
    return next((each for each in report.candidates if each.id == listing), None)


def _refills(definition: Definition, dates: ReviewDates) -> bool:
    return definition.review.quarterly == "refill" and not dates.annual


def _not_considered(definition: Definition, dates: ReviewDates) -> str:
    if _refills(definition, dates):
        return "it was not a constituent, and no vacancy fell to it; the last annual review gives its place in line"
    universe = ", or ".join(dict.fromkeys(map(_universe, definition.universe)))
    return f"it was outside the universe, which is {universe}"


def _universe(universe: Universe) -> str:
    if universe.index:
        return f"the expected members of {universe.index}"
    if universe.list:
        return f"the list {universe.list}"
    markets = f" on {', '.join(universe.markets)}" if universe.markets else ""
    flags = f" (or flagged {', '.join(universe.admit_flags)})" if markets and universe.admit_flags else ""
    return f"the listings{markets}{flags} that have a price and have not been taken over or delisted"


def _rule(definition: Definition, dates: ReviewDates) -> str:
    code, select = definition.code, definition.select
    if select.union:
        return f"{code} is the union of {', '.join(select.union)}"
    if _refills(definition, dates):
        return f"a quarterly review only restores the size of {code}"
    rest = f" that {select.below} and the tiers above it leave" if select.below else ""
    if not select.count:
        return f"{code} takes every eligible company{rest}{_screens(definition)}"
    measures = list(map(_order, definition.rank.by))
    order = measures[0] if len(measures) == 1 else f"the sum of their ranks on {' and '.join(measures)}"
    tie = "" if measures == ["free float cap"] else ", a tie going to the larger free float cap"
    each = " of each region" if len(definition.universe) > 1 else ""
    zone = "; at places {} to {}, constituents have priority".format(*select.buffer) if select.buffer else ""
    return f"{code} takes the {select.count} best{each}{rest}, by {order}{tie}{zone}{_screens(definition)}"


def _order(order: str) -> str:
    field = unsigned(order)
    return (field if data_column(field) else field.replace("_", " ")) + ("" if field == order else " (lowest first)")


def _screens(definition: Definition) -> str:
    screen = definition.screen
    needs = (
        [f"a close within {screen.traded_within} trading days, counting the cut-off"] if screen.traded_within else []
    )
    needs += (f"{each.field} {each.terms}{' or missing' if each.missing == 'pass' else ''}" for each in screen.require)
    return f"; a company needs {'; '.join(needs)}" if needs else ""


def _timing(definition: Definition) -> str:
    if (days := cut_off_days(definition.review)) is None:
        return ""
    day = {"third_friday": "third Friday", "last_trading_day": "last trading day"}[definition.review.day]
    return f"; a review takes effect on the month's {day}, {days} trading day{'s' * (days != 1)} after its cut-off"


class _Progress:
    """What became of one company between a cut-off and the effective day."""

    def __init__(self, history: History, index: str, listing: str, selected: bool) -> None:
        self._history, self._index, self._listing = history, index, listing
        self.included = selected
        self.holding: Holding | None = None
        self.changes: list[Turn] = []

    def follow(self, dates: ReviewDates, revisions: Sequence[Recorded[ReviewReport]], tiers: Sequence[str]) -> None:
        history, span = self._history, (dates.cut_off, dates.effective)
        steps = [event for event in history.review_steps(self._index, *span) if event.body.dates == dates]
        events: list[Recorded[Any]] = [*revisions, *steps, *history.adjustments(self._index, *span)]
        for event in sorted(events, key=lambda each: (each.date, each.sequence)):
            body = event.body
            if isinstance(body, ReviewReport):
                if verdict := _verdict(body, self._listing):
                    self._turn(event, verdict.selected_for in tiers, verdict.reason)
            elif isinstance(body, Adjustment):
                self._adjusted(event, body, dates)
            else:
                self._announced(event, body)

    def _announced(self, event: Recorded[Any], step: ReviewStep) -> None:
        stays = step.step == REVISED and self.included and self._listing not in step.removed
        if (step.holdings or step.step == REVISED) and (held := self._hold(step.holdings) or stays) != self.included:
            what = f"an action {'put it into' if held else 'took it out of'} the pending composition"
            self._turn(event, held, what, self._causes(step.causes, held))

    def _adjusted(self, event: Recorded[Any], body: Adjustment, dates: ReviewDates) -> None:
        if body.whole and event.date == dates.effective:
            if (held := self._hold(body.holdings)) != self.included:
                self._turn(event, held, "a composition given in constituents.csv replaced that of the review")
        elif not body.whole and self._listing in body.removed and self.included:
            what = "it left the index, and with that the pending composition"
            # What leaves after the close of the cut-off day has left before the selection.
            if event.date > dates.cut_off:
                self._turn(event, False, what, self._causes(body.causes, False))

    def _hold(self, holdings: Sequence[Holding]) -> bool:
        found = next((each for each in holdings if each.id == self._listing), None)
        self.holding = found or self.holding
        return found is not None

    def _causes(self, causes: Sequence[Cause], entered: bool) -> list[Cause]:
        """The causes of the company's entry or exit. The cause of an entry names only the target or the parent."""
        if not entered:
            return [each for each in causes if each.id == self._listing]
        bids = [each for each in causes if f"a share bid by {self._listing};" in each.formula]
        distributions = {name for name, kind in ACTION_TYPES.items() if kind.distributes_shares}
        return bids or [each for each in causes if each.kind in distributions]

    def _turn(self, event: Recorded[Any], included: bool, what: str, causes: Sequence[Cause] = ()) -> None:
        self.included = included
        self.changes.append(Turn(event.date, event.sequence, included, what, tuple(map(working, causes))))

    def exit_around(self, dates: ReviewDates) -> Turn | None:
        if self.included:
            return next(self._exits(dates.effective + dt.timedelta(1), None), None)
        return next(self._exits(None, dates.cut_off), None)

    def _exits(self, first: dt.date | None, last: dt.date | None) -> Iterator[Turn]:
        """The company's exits from the index, beginning with the one nearest to the review."""
        for entry in self._history.entries(self._index, ADJUSTMENT, first, last, reverse=first is None):
            if self._listing in entry.message().adjustment.removed:
                event = entry.read(Adjustment)
                causes = event.body.causes if event.body.whole else self._causes(event.body.causes, False)
                yield Turn(event.date, event.sequence, False, "it left the index", tuple(map(working, causes)))
