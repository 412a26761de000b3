"""What moved a level from one close to the next, company by company."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator, Mapping
from decimal import Decimal

from msgspec import Struct
from msgspec.structs import astuple

from indexledger.eventlog.codec import Malformed
from indexledger.explain.day import Day
from indexledger.explain.working import Working, figures_of, shown, working
from indexledger.methodology.model.events import BEFORE_OPEN, Adjustment, Cause, Close
from indexledger.methodology.model.numbers import ONE, ZERO, official, published
from indexledger.methodology.model.series_kinds import RETURNS, SERIES_KINDS, Followed, Period
from indexledger.methodology.model.series_rules import Series
from indexledger.projections import Composition, History, Member, NotFound

# Points have 12 decimals, so that they add up exactly in anyone's decimal arithmetic.
_POINT = Decimal("1e-12")
# Index points, by listing and effect. The listing is empty for an effect on the series as a whole.
_Points = defaultdict[tuple[str, str], Decimal]


class Effects(Struct, frozen=True):
    """Points of the series. They add up to `total`.

    price: from the adjusted previous close, at the previous day's rate. currency: the rate's move, on today's price.
    dividend: as reinvested, so after tax in a net series. removal: a company left after the previous close at another
    price than that close (a set price, or a share bid's offer). fee: a decrement. decision: a level set by decision,
    today or the day before. restatement: the previous level was restated after it went out (first-published view).

    conversion: the move of the series' own currency against the index's, on today's level. financing: the interest
    that a leveraged series pays or earns. reset: dividend points return to zero. floor: a series stops at zero.
    """

    total: Decimal = ZERO
    price: Decimal = ZERO
    currency: Decimal = ZERO
    dividend: Decimal = ZERO
    removal: Decimal = ZERO
    fee: Decimal = ZERO
    decision: Decimal = ZERO
    restatement: Decimal = ZERO
    conversion: Decimal = ZERO
    financing: Decimal = ZERO
    reset: Decimal = ZERO
    floor: Decimal = ZERO


class Contribution(Struct, frozen=True):
    """Prices are in `quoted_in`; `previous_price` is after the start-of-day adjustments. A leaver has no weight."""

    id: str
    points: Effects
    weight: Decimal | None = None
    quoted_in: str = ""
    previous_price: Decimal | None = None
    price: Decimal | None = None
    actions: tuple[str, ...] = ()


class LevelExplanation(Struct, frozen=True):
    """`points.total` is exactly unrounded - previous_unrounded, which have 12 decimals here.

    It is also the sum of the contributions, largest first, and of the effects that belong to no company.
    """

    series: str
    name: str
    kind: str
    index: str
    family: str
    sequence: int
    date: dt.date
    previous_date: dt.date
    level: Decimal
    previous_level: Decimal
    unrounded: Decimal
    previous_unrounded: Decimal
    points: Effects
    contributions: tuple[Contribution, ...]
    decisions: tuple[Working, ...]
    notes: tuple[str, ...]
    currency: str


@official
def explain_level(history: History, code: str, date: dt.date | None = None) -> LevelExplanation:
    """Of the series that `code` names, by default on the last closed day. Raises NotFound."""
    day, wanted = Day(history, code, date), history.find(code)[1].code
    close, before = day.close.body, day.members_before("close")
    now, was = _levels(close), _levels(day.previous.body) if day.previous else {}
    if wanted not in now:
        last = next(history.levels(wanted, last=day.date, reverse=True), None)
        ended = f": it ended at zero on {last.date}" if last and not last.unrounded else ""
        raise NotFound(f"{wanted} has no level on {day.date}{ended}")
    if day.previous is None or before is None or wanted not in was:
        raise NotFound(f"{wanted} starts on {day.date}, at {published(now[wanted])}: nothing has moved it yet")
    definition = history.definition(day.index, day.date)
    series = next(each for each in definition.all_series if each.code == wanted)
    went_out = next(history.levels(wanted, before.date, before.date), None)
    start = went_out.unrounded if went_out else was[wanted]

    move = _PriceMove(before, day.previous.body, definition.currency)
    for adjustment in day.overnight():
        move.adjust(adjustment)
    move.close(day.members_at_close(), close)
    move.reinvest(close, series.return_kind)
    period = Period(day.date, (day.date - before.date).days, close.interest_rate)
    points = _of_series(series, was[wanted], was[day.index], move.points, close, period)
    points["", "restatement"] = was[wanted] - start
    if abs(start + sum(points.values()) - now[wanted]) > max(now[wanted], was[wanted]) * _POINT:
        raise Malformed(f"the close of {wanted} on {day.date} does not follow from the day before: run an audit")

    unrounded, previous_unrounded = now[wanted].quantize(_POINT), start.quantize(_POINT)
    by_listing = _rounded(points, unrounded - previous_unrounded)
    totals = Effects(*(sum(column, ZERO) for column in zip(*map(astuple, by_listing.values()), strict=True)))
    contributions = [move.contribution(listing, each) for listing, each in by_listing.items() if listing]
    if series.counts_from_zero:
        contributions = [each for each in contributions if each.points.total]
    return LevelExplanation(
        series=wanted,
        name=series.name,
        kind=series.kind,
        index=day.index,
        family=day.close.family,
        sequence=day.close.sequence,
        date=day.date,
        previous_date=before.date,
        level=published(now[wanted]),
        previous_level=published(start),
        unrounded=unrounded,
        previous_unrounded=previous_unrounded,
        points=totals,
        contributions=tuple(sorted(contributions, key=lambda each: (-abs(each.points.total), each.id))),
        decisions=tuple(map(working, close.causes)),
        notes=(*move.notes, *_series_notes(series, definition.currency, close, period)),
        currency=series.currency or definition.currency,
    )


def _of_series(
    series: Series, previous: Decimal, price_before: Decimal, moved: _Points, close: Close, period: Period
) -> dict[tuple[str, str], Decimal]:
    """From points of the price series to points of this one, by its kind's own formula, which is a straight line."""
    kind = SERIES_KINDS[series.kind]

    def level(price: Decimal = ZERO, xd: Decimal = ZERO, conversion: Decimal = ONE) -> Decimal:
        return kind.level(series, previous, Followed(1 + (price + xd) / price_before, xd, conversion), period)

    unmoved = level()
    by_price, by_xd = level(price=ONE) - unmoved, level(xd=ONE) - unmoved
    points = {key: value * (by_xd if key[1] == "dividend" else by_price) for key, value in moved.items()}
    points["", kind.own_effect] = unmoved - previous
    xd = sum((value for key, value in moved.items() if key[1] == "dividend"), ZERO)
    price = sum(moved.values(), ZERO) - xd
    growth = next((x.rate / x.previous for x in close.conversions if x.currency == series.currency and x.previous), ONE)
    converted = level(price, xd, growth)
    points["", "conversion"] = converted - level(price, xd)
    points["", "floor"] = max(-converted, ZERO) if series.code in close.ended else ZERO
    return points


def _series_notes(series: Series, index_currency: str, close: Close, period: Period) -> Iterator[str]:
    for each in close.conversions:
        if each.currency == series.currency and each.previous:
            yield f"One {index_currency} went from {shown(each.previous)} to {shown(each.rate)} {each.currency}."
    if series.factor and close.interest_rate is not None:
        days = f"{period.days} day{'s' * (period.days > 1)}"
        interest = f"{index_currency} interest of {shown(close.interest_rate * 100)}% a year runs for {days}"
        yield f"Each company counts {shown(series.factor)} times, and {interest}."
    if series.code in close.ended:
        yield f"{series.code} has reached zero, and ends with this close."


def _levels(close: Close) -> dict[str, Decimal]:
    return {level.series: level.unrounded for level in close.levels}


def _rounded(points: Mapping[tuple[str, str], Decimal], total: Decimal) -> dict[str, Effects]:
    """Round each effect, and add the rounding error to the largest, so that they add up to `total`."""
    rounded = {key: value.quantize(_POINT) + ZERO for key, value in points.items()}
    rounded[max(rounded, key=lambda key: abs(rounded[key]))] += total - sum(rounded.values())
    effects: defaultdict[str, dict[str, Decimal]] = defaultdict(dict)
    for (listing, effect), value in rounded.items():
        effects[listing][effect] = value
    return {listing: Effects(sum(each.values(), ZERO), **each) for listing, each in effects.items()}


class _PriceMove:
    """Carries each company's value from one close, through the adjustments, to the next."""

    def __init__(self, before: Composition, close: Close, currency: str) -> None:
        self.points: _Points = defaultdict(Decimal)
        self.notes: list[str] = []
        self._values = {each.id: _weighted_shares(each) * each.price for each in before.members}
        self._rates = {currency: ONE} | {each.currency: each.rate for each in close.rates}
        self._members: dict[str, Member] = {}
        self._actions: defaultdict[str, list[str]] = defaultdict(list)
        self.points["", "decision"] -= _decided(close)

    def adjust(self, adjustment: Adjustment) -> None:
        values = self._values
        if adjustment.whole:
            values.clear()
        for cause in adjustment.causes:
            if cause.id in adjustment.removed and cause.figures and adjustment.old_divisor:
                self.points[cause.id, "removal"] += (
                    _leaving_value(cause) - values.pop(cause.id)
                ) / adjustment.old_divisor
            self._note(cause, cause.id)
        for holding, price in zip(adjustment.holdings, adjustment.prices, strict=True):
            values[holding.id] = holding.weighted_shares * price
        if adjustment.timing == BEFORE_OPEN:
            # A spun-off company comes in at what its parent gave up, whatever price it has of its own.
            for listing in (each.id for each in adjustment.holdings if each.id != adjustment.causes[0].id):
                values[listing] += adjustment.value_after - sum(values.values())
                self._note(adjustment.causes[0], listing)

    def _note(self, cause: Cause, listing: str) -> None:
        self._actions[listing].append(f"{cause.kind} {cause.reference}")

    def close(self, members: Composition, close: Close) -> None:
        for member in members.members:
            assert member.quote is not None
            currency = member.quote.currency
            if currency not in self._rates:
                self._rates[currency] = member.quote.rate
                self.notes.append(f"{currency} is new to the index today, so its own move is counted under price.")
            shares = _weighted_shares(member)
            at_old_rate = shares * member.quote.price / self._rates[currency]
            self.points[member.id, "price"] = (at_old_rate - self._values[member.id]) / close.divisor
            self.points[member.id, "currency"] = (shares * member.price - at_old_rate) / close.divisor
            self._members[member.id] = member
        self.points["", "decision"] += _decided(close)

    def reinvest(self, close: Close, kind: str) -> None:
        reinvests = RETURNS[kind].reinvests
        for each in close.dividends:
            amount = reinvests(each) if reinvests else ZERO
            self.points[each.id, "dividend"] += amount * each.weighted_shares / close.divisor
            self._actions[each.id].append(f"dividend {each.action_id}")

    def contribution(self, listing: str, points: Effects) -> Contribution:
        member, actions = self._members.get(listing), tuple(self._actions[listing])
        if member is None or member.quote is None:
            return Contribution(listing, points, actions=actions)
        quote, shares = member.quote, _weighted_shares(member)
        previous = (self._values[listing] * self._rates[quote.currency] / shares).quantize(_POINT) if shares else None
        return Contribution(listing, points, member.weight, quote.currency, previous, quote.price, actions)


def _weighted_shares(member: Member) -> Decimal:
    return member.shares * member.free_float * member.capping


def _decided(close: Close) -> Decimal:
    """How far a decision has set the price level from M / d. The decisions that name a listing set prices."""
    decided = any(not cause.id for cause in close.causes)
    return close.levels[0].unrounded - close.value / close.divisor if decided else ZERO


def _leaving_value(cause: Cause) -> Decimal:
    """Rulings 15 and 16: the value at which a company left the index."""
    figures = figures_of(cause)
    price = figures["r"] * figures["A"] + figures["cash"] if "A" in figures else figures["P"] / figures["rate"]
    return figures["Q"] * figures["F"] * figures["f"] * price
