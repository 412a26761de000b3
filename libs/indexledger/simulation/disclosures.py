"""What the simulated companies and list compilers publish: the data that reviews read."""

import datetime as dt
from collections.abc import Iterator

from indexledger.simulation.actions import Row
from indexledger.simulation.companies import Company, pick
from indexledger.simulation.economy import Economy
from indexledger.simulation.venues import EUROPE, EUROZONE, PARIS

_LETTERS = ("A", "A-", "B", "B-", "C", "C-", "D", "D-", "F")
_FORESTS = ("cattle", "palm_oil", "soy", "timber")
SCORE_COLUMNS = ("date", "id", "climate", "water", *_FORESTS, "social", "governance")
_LISTS = {"EUROPE500": (500, (PARIS, EUROZONE, EUROPE)), "EUROZONE300": (300, (PARIS, EUROZONE))}


def _yearly(economy: Economy, company: Company, month: int) -> list[int]:
    """A company reports on its first day, and then on one day in each year while it is listed."""
    days, last = (economy.day(dt.date(year, month, 15)) for year in economy.years), company.last
    return [company.first, *(day for day in days if company.first < day <= last)]


def ownership(economy: Economy, company: Company) -> tuple[list[Row], list[Row]]:
    """Rows of shares.csv and holdings.csv. Paris companies publish a register, the others a free float."""
    random, shares, holdings = economy.random, [], []
    free_float, block = company.free_float, pick(random, ("family", "state", "concert"))
    yearly = _yearly(economy, company, 7)
    for day in sorted({*yearly, *company.share_changes}):
        key: Row = {"date": economy.dates[day], "id": company.id}
        if day in yearly[1:] and not company.giant and random.random() < 0.25:
            free_float = min(1, max(0.15, company.free_float + random.normal(0, 0.08)))
        in_paris = company.venue.region == PARIS
        shares.append(
            key | {"shares": round(company.shares[day]), "free_float": None if in_paris else round(free_float, 4)}
        )
        if in_paris and day in yearly:
            holdings += [key | stake for stake in _register(100 * (1 - free_float), block)]
    return shares, holdings


def _register(held: float, block: str) -> Iterator[Row]:
    if held >= 1 and block == "concert":
        for holder, part in (("Simulated Partner A", 0.7), ("Simulated Partner B", 0.3)):
            yield {"holder": holder, "kind": "other", "percent": round(held * part, 2), "concert": "Simulated pact"}
    elif held >= 1:
        kind = "insider" if block == "family" else "other"
        yield {"holder": f"Simulated {block}", "kind": kind, "percent": round(held, 2), "board_seat": "yes"}
    yield {"holder": "Simulated Fund", "kind": "fund", "percent": 6.5, "board_seat": "no"}
    yield {"holder": "Own shares", "kind": "treasury", "percent": 1.2}


def scores(economy: Economy, company: Company) -> Iterator[Row]:
    random = economy.random
    grade, social, governance = random.uniform(0, 7), random.uniform(25, 75), random.uniform(25, 75)
    asked = ["climate", *(["water"] if random.random() < 0.6 else []), *(f for f in _FORESTS if random.random() < 0.1)]
    for day in _yearly(economy, company, 1):
        grade = min(8, max(0, grade + random.normal(0, 0.7)))
        row: Row = {"date": economy.dates[day], "id": company.id}
        for theme in asked:
            letter = _LETTERS[min(8, max(0, round(grade + random.normal(0, 0.7))))]
            row[theme] = "Late response" if random.random() < 0.01 else letter
        yield row | {"social": round(random.normal(social, 4), 1), "governance": round(random.normal(governance, 4), 1)}


def revenues(economy: Economy, company: Company) -> Iterator[Row]:
    random = economy.random
    sales_to_value, in_europe = random.uniform(0.3, 1.5), random.uniform(0.2, 0.9)
    for day in _yearly(economy, company, 3) if company.venue.region == PARIS else ():
        revenue = round(company.value(economy, day) * sales_to_value)
        europe = round(revenue * (in_europe + random.uniform(-0.08, 0.08)))
        yield {"date": economy.dates[day], "id": company.id, "revenue": revenue, "revenue_europe": europe}


def members(economy: Economy, companies: list[Company]) -> Iterator[Row]:
    """Each list is known on the first day, and again a week or more before every cut-off."""
    quarters = (economy.day(dt.date(year, month, 5)) for year in economy.years for month in (2, 5, 8, 11))
    lasts = {company: company.last for company in companies}
    for day in [0, *(day for day in quarters if 0 < day < economy.days)]:
        listed = [company for company in companies if company.first <= day <= lasts[company]]
        listed.sort(key=lambda company: -company.value(economy, day) * company.free_float)
        for universe, (size, regions) in _LISTS.items():
            largest = [company.id for company in listed if company.venue.region in regions][:size]
            yield from ({"date": economy.dates[day], "universe": universe, "id": each} for each in sorted(largest))
