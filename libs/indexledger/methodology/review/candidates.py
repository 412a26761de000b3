"""The companies that a review considers: their figures, and the record of what became of each."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from functools import cached_property

from indexledger.methodology.calculation.group import Group
from indexledger.methodology.model import decisions
from indexledger.methodology.model.errors import Halt
from indexledger.methodology.model.events import Candidate, Figure
from indexledger.methodology.model.numbers import OFFICIAL, ZERO
from indexledger.methodology.review import figures
from indexledger.methodology.review.trading import Trading

# The feed file behind each measure.
SOURCES = {
    "free_float_cap": "shares.csv",
    "turnover": "volumes in prices.csv",
    "environmental_score": "scores.csv",
    "social": "scores.csv",
    "governance": "scores.csv",
    "export_share": "revenues.csv",
}


class Candidates:
    """Each figure is worked out when a rule first asks for it, and goes on record with the outcome."""

    def __init__(self, group: Group) -> None:
        self.group, self.definition, self.prices = group, group.definition, group.prices
        self.facts, self.day = group.prices.facts, group.prices.day
        self._figures: dict[str, dict[str, Decimal | None]] = defaultdict(dict)
        # These are the same for every group with the same rule, and put no other figure on record.
        rules = {"shares": "", "close_eur": "", "free_float": repr(self.definition.free_float)}
        self._shared = {name: self.prices.measured.setdefault((name, rule), {}) for name, rule in rules.items()}
        self._verdicts: dict[str, tuple[str, str]] = {}
        self._ranks: dict[str, tuple[int, str]] = {}

    @cached_property
    def trading(self) -> Trading:
        spikes = (each for each in self.facts.decisions if each.decision == decisions.IGNORE_TURNOVER)
        set_aside = [(each.id, each.date) for each in spikes if self.group.concerns(each)]
        return Trading(self.prices, self.definition.screen.new_listing_days, set_aside)

    def figure(self, listing: str, name: str) -> Decimal | None:
        known = self._figures[listing]
        if name not in known:
            shared = self._shared.get(name)
            if shared is None:
                known[name] = _MEASURES[name](self, listing)
            elif listing in shared:
                known[name] = shared[listing]
            else:
                known[name] = shared[listing] = _MEASURES[name](self, listing)
        return known[name]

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
        """Rulings 20 and 31: highest first, those without a figure last, and any tie still open to the smaller id."""
        order = sorted(listings)
        for measure in reversed(measures):
            known = {listing: value for listing in order if (value := self.figure(listing, measure)) is not None}
            lacking = [each for each in order if each not in known] if len(known) < len(order) else []
            order = sorted(known, key=known.__getitem__, reverse=True) + lacking
        return order

    def require(self, listings: Sequence[str], measure: str) -> None:
        """A ranking with no figure at all behind it would be by name alone."""
        if listings and not any(self.figure(listing, measure) is not None for listing in listings):
            raise Halt(f"the review of {self.definition.code} on {self.day} needs {SOURCES[measure]}, and finds no row")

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


def _free_float_cap(candidates: Candidates, listing: str) -> Decimal | None:
    """Ruling 25: shares listed x F x close, in euros."""
    shares = candidates.figure(listing, "shares")
    return shares and shares * candidates.free_float(listing) * (candidates.figure(listing, "close_eur") or ZERO)


def _of_scores(read: Callable[..., Decimal | None]) -> Callable[[Candidates, str], Decimal | None]:
    return lambda each, listing: read(row) if (row := each.facts.scores.on(listing, each.day)) else None


def _export_share(candidates: Candidates, listing: str) -> Decimal | None:
    row = candidates.facts.revenues.on(listing, candidates.day)
    return figures.export_share(row) if row else None


_MEASURES: dict[str, Callable[[Candidates, str], Decimal | None]] = {
    "shares": lambda each, listing: figures.shares_listed(each.facts, listing, each.day),
    "free_float": lambda each, listing: figures.free_float_factor(
        each.facts, listing, each.day, each.definition.free_float
    ),
    "close_eur": lambda each, listing: each.prices.in_euros(listing),
    "free_float_cap": _free_float_cap,
    "turnover": lambda each, listing: each.trading.turnover(listing),
    "environmental_score": _of_scores(figures.environmental_score),
    "social": _of_scores(lambda row: row.social),
    "governance": _of_scores(lambda row: row.governance),
    "export_share": _export_share,
}
