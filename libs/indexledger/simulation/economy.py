"""What all simulated companies share: the days, the market's and the sectors' returns, and the exchange rates.

A day is a place in `Economy.dates`, which holds every weekday.
"""

import datetime as dt
from bisect import bisect_left
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from indexledger.simulation.venues import RATES, REGIONS, VENUES, shipped_holidays

Floats = NDArray[np.float64]

YEAR = 261
# ICB subsector, and the word that it gives a company's name.
SECTORS = {
    "10101015": "Software",
    "15102015": "Telecom",
    "20103015": "Pharma",
    "30101010": "Bank",
    "30302010": "Insurance",
    "35101010": "Estates",
    "40101020": "Motors",
    "40204020": "Luxury",
    "45102020": "Foods",
    "50201010": "Aero",
    "50101010": "Works",
    "55201000": "Chemicals",
    "60101000": "Petroleum",
    "65101015": "Power",
}
_TOTAL_RETURN = 0.075
_MARKET_VOLATILITY = 0.14
_RATE_VOLATILITY = {"DKK": 0.002}


class Economy:
    def __init__(self, random: np.random.Generator, first_day: dt.date, last_day: dt.date) -> None:
        self.random = random
        every = (first_day + dt.timedelta(days) for days in range((last_day - first_day).days + 1))
        self.dates = [date for date in every if date.weekday() < 5]
        self.days = len(self.dates)
        self.years = range(first_day.year, last_day.year + 1)
        shipped = shipped_holidays()
        holidays = {venue.mic: venue.holidays(self.years, shipped) for venue in VENUES}
        self.open = {mic: np.array([date not in shut for date in self.dates]) for mic, shut in holidays.items()}
        # Calm and stormy spells, in prices and in volumes.
        storms = accumulate(random.normal(0, 0.06, self.days).tolist(), lambda level, shock: 0.985 * level + shock)
        self.stress: Floats = np.exp(np.array(list(storms)))
        self.trend: Floats = _TOTAL_RETURN / YEAR * np.arange(self.days, dtype=np.float64)
        self.market = self.wander(_MARKET_VOLATILITY, years=2)
        self.small_companies = self.wander(0.06)
        self.regions = {region: self.wander(0.05) for region in REGIONS}
        self.sectors = {sector: self.wander(0.09) for sector in SECTORS}
        self.rates = {code: RATES[code] * np.exp(self.wander(_RATE_VOLATILITY.get(code, 0.06))) for code in RATES}

    def wander(self, volatility: float, years: float = 6) -> Floats:
        """A random walk with fat tails that is drawn back to zero over `years`, so that decades stay believable."""
        shocks = self.random.logistic(0, volatility / np.sqrt(YEAR) * np.sqrt(3) / np.pi, self.days) * self.stress
        fading = np.exp(-np.arange(self.days) / (years * YEAR))
        return np.asarray(fading * np.cumsum(shocks / fading))

    def day(self, date: dt.date) -> int:
        """The first day on or after a date. It may be one past the last."""
        return bisect_left(self.dates, date)

    def session(self, mic: str, day: int) -> int:
        """The first day from `day` on which a market is open. It may be past the last."""
        while day < self.days and not self.open[mic][day]:
            day += 1
        return day

    def per_euro(self, currency: str, day: int) -> float:
        if currency == "GBX":
            return 100 * self.per_euro("GBP", day)
        return 1.0 if currency == "EUR" else float(self.rates[currency][day])
