"""Invented companies, with the prices that they would have if they paid nothing out."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from indexledger.simulation.economy import SECTORS, Economy, Floats
from indexledger.simulation.venues import AMERICA, EUROPE, EUROZONE, PARIS, VENUES, Venue

T = TypeVar("T")

FEWEST_LISTINGS = 250
_SYLLABLES = (
    "bel bru cav dor dru fen gal hov jar kel lum mor nev pol quen ros sab tor ulm vex wen yar zel orv",
    "a e i o u ar en il om ur",
    "bane cott dyne fex gorn lith mund nox phor quay rune stad thal vane wick zar",
)
# The largest ordinary company in euros, and how fast size falls with rank.
_SIZES = {PARIS: (110e9, 2.2), EUROZONE: (150e9, 1.2), EUROPE: (200e9, 1.3), AMERICA: (600e9, 1.2)}
# Each of these is well over 15% of the forty largest, so that capping applies.
_GIANTS = (270e9, 220e9)
_LARGE = 10e9


@dataclass(eq=False)
class Company:
    """One listing. The arrays run over every day; it has a close on those that are `traded`."""

    id: str
    name: str
    venue: Venue
    icb: str
    first: int
    listed_on: dt.date
    close: Floats
    shares: Floats
    traded: NDArray[np.bool_]
    free_float: float
    velocity: float
    dividend_yield: float
    giant: bool = False
    flags: str = ""
    line_of: str = ""
    # It has no other action before this day.
    busy_until: int = 0
    leaving: bool = False
    share_changes: list[int] = field(default_factory=list)

    @property
    def last(self) -> int:
        return len(self.traded) - 1 - int(self.traded[::-1].argmax())

    def value(self, economy: Economy, day: int) -> float:
        """Its capitalisation in euros."""
        return float(self.close[day] * self.shares[day]) / economy.per_euro(self.venue.currency, day)

    def issue(self, day: int, factor: float) -> None:
        self.shares[day:] *= factor
        self.share_changes.append(day)


def pick(random: np.random.Generator, choices: Sequence[T]) -> T:
    return choices[int(random.random() * len(choices))]


class Companies:
    """Every company that is ever listed, in order of founding."""

    def __init__(self, economy: Economy, listings: int) -> None:
        self._economy, self._random = economy, economy.random
        self.all: list[Company] = []
        stems = sorted({"".join(parts) for parts in product(*map(str.split, _SYLLABLES))})
        self._stems: list[str] = [stems[place] for place in self._random.permutation(len(stems))]
        # Paris needs 120 companies before the CAC Small has any.
        paris = max(160, round(listings * 0.28))
        eurozone, europe = round((listings - paris) * 0.38), round((listings - paris) * 0.26)
        counts = {PARIS: paris - len(_GIANTS) - 1, EUROZONE: eurozone, EUROPE: europe}
        for value in _GIANTS:
            self.found(VENUES[0], 0, value, giant=True)
        for region, count in (counts | {AMERICA: listings - paris - eurozone - europe}).items():
            largest, steepness = _SIZES[region]
            for rank, venue in enumerate(self._venues(region, count)):
                self.found(venue, 0, largest / (1 + rank / 10) ** steepness)
        self._vary(self.all[len(_GIANTS) : paris - 1])

    def _venues(self, region: str, count: int) -> list[Venue]:
        venues = [venue for venue in VENUES if venue.region == region]
        bounds = np.cumsum([venue.share_of_region for venue in venues])
        return [venues[place] for place in bounds.searchsorted((self._random.permutation(count) + 0.5) / count)]

    def _vary(self, paris: list[Company]) -> None:
        """Make some companies fail the CAC family's eligibility screens."""
        for company, flag in zip(paris[25::40], ("holding", "auction_only", "recovery_box"), strict=False):
            company.flags = flag
        for company in paris[70::25]:
            company.velocity = 0.08
        main = paris[30]
        second = self.found(main.venue, 0, main.value(self._economy, 0) / 10)
        second.name, second.icb = main.name.replace(" (", " B shares ("), main.icb
        main.line_of = second.line_of = main.id

    def found(self, venue: Venue, day: int, value: float, giant: bool = False) -> Company:
        """List a company worth `value` euros on `day`. Those of day 0 were listed long before."""
        economy, random = self._economy, self._random
        stem, icb = self._stem(), pick(random, list(SECTORS))
        path = economy.trend + economy.regions[venue.region] + random.uniform(0.75, 1.25) * economy.market
        path += economy.wander(0.12, years=1) if giant else economy.sectors[icb] + economy.wander(0.19)
        path += economy.small_companies * np.clip(np.log10(_LARGE / value), -0.5, 1.5)
        price = random.lognormal(2.3 if venue.currency == "GBX" else 3.8, 0.6)
        company = Company(
            id=f"SIM-{stem.upper()}",
            name=f"{stem.title()} {SECTORS[icb]} (simulated)",
            venue=venue,
            icb=icb,
            first=day,
            listed_on=economy.dates[day] - dt.timedelta(0 if day else int(random.integers(800, 9000))),
            close=price * economy.per_euro(venue.currency, day) * np.exp(path - path[day]),
            shares=np.full(economy.days, value / price),
            traded=economy.open[venue.mic] & (np.arange(economy.days) >= day),
            free_float=0.9 if giant else random.uniform(0.35, 1),
            velocity=random.uniform(0.5, 1.4),
            dividend_yield=0 if random.random() < 0.12 else random.uniform(0.012, 0.05),
            giant=giant,
        )
        self.all.append(company)
        return company

    def _stem(self) -> str:
        lap, place = divmod(len(self.all), len(self._stems))
        return self._stems[place] + (str(lap + 1) if lap else "")
