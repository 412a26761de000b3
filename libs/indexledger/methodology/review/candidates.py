"""The companies that a review considers: their figures, and the record of what became of each."""

import datetime as dt
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from decimal import Decimal
from functools import cache, cached_property, partial
from typing import Any

from indexledger.methodology.actions.action_calendar import action_calendar
from indexledger.methodology.calculation.group import Group
from indexledger.methodology.model import decisions, fields
from indexledger.methodology.model.errors import Halt
from indexledger.methodology.model.events import Candidate, Figure
from indexledger.methodology.model.measures import MEASURES
from indexledger.methodology.model.numbers import OFFICIAL, ZERO
from indexledger.methodology.model.prices import Prices
from indexledger.methodology.model.rows import Datum, Instrument, number_or_text
from indexledger.methodology.model.selection_rules import FreeFloat
from indexledger.methodology.review import figures
from indexledger.methodology.review.trading import Trading

_COMPANY_FIGURES = frozenset({"shares", "free_float", "close_eur"})


class CompanyFigures:
    """Each company's instrument row, shares, free float factor and close at a cut-off, for all that day's reviews."""

    def __init__(self, prices: Prices, cut_off: dt.date) -> None:
        self._prices, self._facts, self.day = prices, prices.facts, cut_off
        self.instrument: Callable[[str], Instrument] = cache(partial(self._facts.instrument, day=self.day))
        self._known: dict[str, dict[tuple[str, str], Decimal | None]] = defaultdict(dict)

    def under(self, rule: FreeFloat) -> Callable[[str, str], Decimal | None]:
        """Looks up a listing's figure by its name, for an index with this free float rule."""
        known = self._known[repr(rule)]
        calculations: dict[str, Callable[[str], Decimal | None]] = {
            "shares": lambda listing: figures.shares_listed(self._facts, listing, self.day),
            "free_float": lambda listing: figures.free_float_factor(self._facts, listing, self.day, rule),
            "close_eur": self._prices.converted if self.day == self._prices.day else self._earlier_close,
        }

        def figure(listing: str, name: str) -> Decimal | None:
            if (key := (listing, name)) not in known:
                known[key] = calculations[name](listing)
            return known[key]

        return figure

    def _earlier_close(self, listing: str) -> Decimal | None:
        return self._prices.converted_on(listing, self.day)


def at_cut_off(group: Group, cut_off: dt.date) -> fields.Fields:
    """The fields as the selection saw them, for a later step of the review."""
    return Candidates(group, CompanyFigures(group.prices, cut_off))


class Candidates:
    """Each figure is worked out when a rule first asks for it, and goes on record with the outcome."""

    def __init__(self, group: Group, companies: CompanyFigures) -> None:
        self.group, self.definition, self.prices = group, group.definition, group.prices
        self.facts, self.day, self.companies = group.prices.facts, companies.day, companies
        self.instrument, self.is_gone = companies.instrument, action_calendar(self.facts).is_gone
        self._company_figure = companies.under(self.definition.free_float)
        self._figures: dict[str, dict[str, Decimal | None]] = defaultdict(dict)
        self._verdicts: dict[str, tuple[str, str]] = {}
        self._ranks: dict[str, tuple[int, str]] = {}

    @cached_property
    def trading(self) -> Trading:
        spikes = (each for each in self.facts.decisions if each.decision == decisions.IGNORE_TURNOVER)
        set_aside = [(each.id, each.date) for each in spikes if self.group.concerns(each)]
        return Trading(self.prices, self.day, self.definition.screen.new_listing_days, set_aside)

    @cached_property
    def before_recent_days(self) -> dt.date:
        """The last trading day that is too early for `screen.traded_within`."""
        return self.facts.trading_days.before(self.day, self.definition.screen.traded_within or 0)

    def value(self, listing: str, field: str) -> Decimal | str | None:
        if field in fields.OF_INSTRUMENT:
            return getattr(self.instrument(listing), field) or None
        if not (column := fields.data_column(field)):
            return self.figure(listing, field)
        row = self.facts.data.on(Datum.subject_of(listing, column), self.day)
        value = row.content if row else None
        if isinstance(value, Decimal):
            self.note(listing, field, value)
        return value

    def _number(self, listing: str, field: str) -> Decimal | None:
        value = self.value(listing, field)
        if isinstance(value, str) and isinstance(value := number_or_text(value), str):
            review = f"the review of {self.definition.code} on {self.day}"
            raise Halt(f"{review} needs a number for {field}, and {listing} has the text {value[:60]!r}")
        return value

    def figure(self, listing: str, name: str) -> Decimal | None:
        known = self._figures[listing]
        if name not in known:
            if name in _COMPANY_FIGURES:
                known[name] = self._company_figure(listing, name)
            elif name in fields.OF_INSTRUMENT or fields.data_column(name):
                known[name] = self._number(listing, name)
            else:
                known[name] = MEASURES[name].value(self, listing)
        return known[name]

    def row(self, table: str, listing: str) -> Any:
        return self.facts.table(table).on(listing, self.day)

    def turnover(self, listing: str) -> Decimal | None:
        return self.trading.turnover(listing)

    def environmental_score(self, listing: str) -> Decimal | None:
        row = self.facts.scores.on(listing, self.day)
        return figures.environmental_score(row) if row else None

    def export_share(self, listing: str) -> Decimal | None:
        row = self.facts.revenues.on(listing, self.day)
        return figures.export_share(row) if row else None

    def note(self, listing: str, name: str, value: Decimal) -> None:
        self._figures[listing][name] = value

    def free_float(self, listing: str) -> Decimal:
        return self.figure(listing, "free_float") or ZERO

    def has_velocity(self, listing: str, minimum: Decimal, free_float_floor: Decimal) -> bool:
        """CAC family 5.2.3: adjusted for free float, which counts for at least the floor."""
        traded, listed = self.trading.velocity(listing)
        free, whole = max(self.free_float(listing), free_float_floor).as_integer_ratio()
        self.note(listing, "velocity", OFFICIAL.divide(traded * whole, listed * free))
        top, bottom = minimum.as_integer_ratio()
        return traded * whole * bottom >= top * listed * free

    def best_first(self, listings: Iterable[str], *measures: str) -> list[str]:
        """Rulings 20 and 31: highest first, those without a figure last, and any tie still open to the smaller id.

        With `-` before a field, the lowest is first.
        """
        order = sorted(listings)
        for measure in reversed(measures):
            field = fields.unsigned(measure)
            known = {listing: value for listing in order if (value := self.figure(listing, field)) is not None}
            lacking = [each for each in order if each not in known] if len(known) < len(order) else []
            order = sorted(known, key=known.__getitem__, reverse=field == measure) + lacking
        return order

    def require(self, listings: Collection[str], field: str) -> None:
        """Halt if no company has a value for the field, since they would then be ranked by id alone."""
        if listings and not any(self.value(listing, field) is not None for listing in listings):
            source = fields.source(field)
            raise Halt(f"the review of {self.definition.code} on {self.day} needs {source}, and finds no row")

    def ranked(self, order: Sequence[str], region: str) -> None:
        self._ranks |= {listing: (rank, region) for rank, listing in enumerate(order, 1)}

    def take(self, listing: str, index: str, reason: str) -> None:
        self._verdicts[listing] = index, reason

    def reject(self, listing: str, reason: str) -> None:
        self._verdicts[listing] = "", reason

    def add_remark(self, listing: str, remark: str) -> None:
        if listing in self._verdicts:
            index, reason = self._verdicts[listing]
            self._verdicts[listing] = index, f"{reason}; {remark}"

    def reason(self, listing: str) -> str:
        return self._verdicts[listing][1]

    def has_verdict(self, listing: str) -> bool:
        return listing in self._verdicts

    def report(self) -> tuple[Candidate, ...]:
        return tuple(
            Candidate(listing, *verdict, *self._ranks.get(listing, (0, "")), self._on_record(listing))
            for listing, verdict in sorted(self._verdicts.items())
        )

    def _on_record(self, listing: str) -> tuple[Figure, ...]:
        known = self._figures.get(listing)
        return tuple([Figure(name, value) for name, value in known.items() if value is not None]) if known else ()
