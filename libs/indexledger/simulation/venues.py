"""Where the simulated companies are listed. Holidays outside Paris and New York are approximate."""

import datetime as dt
from dataclasses import dataclass

from indexledger.definitions.calendar import shipped_calendar

PARIS, EUROZONE, EUROPE, AMERICA = REGIONS = ("Paris", "Eurozone", "Europe", "North America")
# Units per euro, about which the simulated rates wander.
RATES = {"CAD": 1.45, "CHF": 1.1, "DKK": 7.45, "GBP": 0.85, "NOK": 10.0, "SEK": 10.4, "USD": 1.15}
WITHHOLDING = dict.fromkeys(("*", "BE", "DK", "ES", "FI", "NL", "NO", "SE"), 0.15)
WITHHOLDING |= {"CA": 0.25, "CH": 0.35, "DE": 0.26375, "FR": 0.3, "GB": 0.0, "IT": 0.26, "US": 0.3}


@dataclass(frozen=True)
class Venue:
    """A venue has the holidays of the market that it `follows`, except those in `opens`. `shut` adds fixed dates, and
    `mondays` adds the first Monday from each date.
    """

    mic: str
    region: str
    country: str
    currency: str
    share_of_region: float
    follows: str = "XPAR"
    shut: tuple[tuple[int, int], ...] = ()
    mondays: tuple[tuple[int, int], ...] = ()
    opens: tuple[tuple[int, int], ...] = ()

    def holidays(self, years: range, shipped: dict[str, set[dt.date]]) -> set[dt.date]:
        days = {day for day in shipped[self.follows] if (day.month, day.day) not in self.opens}
        days |= {dt.date(year, *each) for year in years for each in self.shut}
        firsts = (dt.date(year, *each) for year in years for each in self.mondays)
        return days | {day + dt.timedelta(days=-day.weekday() % 7) for day in firsts}


_YEAR_END = ((12, 24), (12, 31))
VENUES = (
    Venue("XPAR", PARIS, "FR", "EUR", 1),
    Venue("XETR", EUROZONE, "DE", "EUR", 0.32, shut=(*_YEAR_END, (10, 3))),
    Venue("XAMS", EUROZONE, "NL", "EUR", 0.18),
    Venue("XMIL", EUROZONE, "IT", "EUR", 0.17, shut=(*_YEAR_END, (8, 15))),
    Venue("XMAD", EUROZONE, "ES", "EUR", 0.15),
    Venue("XBRU", EUROZONE, "BE", "EUR", 0.10),
    Venue("XHEL", EUROZONE, "FI", "EUR", 0.08, shut=(*_YEAR_END, (1, 6), (12, 6))),
    Venue("XLON", EUROPE, "GB", "GBX", 0.45, mondays=((5, 1), (5, 25), (8, 25)), opens=((5, 1),)),
    Venue("XSWX", EUROPE, "CH", "CHF", 0.22, shut=(*_YEAR_END, (1, 2), (8, 1))),
    Venue("XSTO", EUROPE, "SE", "SEK", 0.15, shut=(*_YEAR_END, (1, 6), (6, 6))),
    Venue("XCSE", EUROPE, "DK", "DKK", 0.09, shut=(*_YEAR_END, (6, 5)), opens=((5, 1),)),
    Venue("XOSL", EUROPE, "NO", "NOK", 0.09, shut=(*_YEAR_END, (5, 17))),
    Venue("XNYS", AMERICA, "US", "USD", 0.55, "XNYS"),
    Venue("XNAS", AMERICA, "US", "USD", 0.30, "XNYS"),
    Venue("XTSE", AMERICA, "CA", "CAD", 0.15, "XNYS", ((7, 1), (12, 26)), ((5, 18), (8, 1), (10, 8)), ((7, 4),)),
)


def shipped_holidays() -> dict[str, set[dt.date]]:
    holidays: dict[str, set[dt.date]] = {}
    for row in shipped_calendar():
        if not row.trading:
            holidays.setdefault(row.market, set()).add(row.date)
    return holidays
