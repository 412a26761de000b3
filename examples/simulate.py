"""Write a feed of simulated data for 2024, with the example definitions in its indices folder."""

import argparse
import csv
import datetime as dt
import random
import shutil
from collections import defaultdict
from pathlib import Path

from indexledger.definitions.calendar import shipped_calendar

FIRST, MIDYEAR, LAST = dt.date(2024, 1, 2), dt.date(2024, 7, 1), dt.date(2024, 12, 31)
EX_DIVIDEND, SPLIT = dt.date(2024, 5, 15), dt.date(2024, 6, 10)
# The start of their ids, the currency and country, and how many listings there are.
MARKETS = {"XNYS": ("US", "USD", 20), "XPAR": ("FR", "EUR", 40)}
# A usual carbon intensity, in tonnes for each million of revenue.
SECTORS = {"software": 15, "banks": 25, "health": 45, "industry": 200, "fossil fuels": 700}
ACTION = dict.fromkeys(("action_id", "id", "type", "date", "amount", "new", "old"))

Tables = dict[str, list[dict[str, object]]]


def simulate() -> Tables:
    chance = random.Random(1)
    tables: Tables = defaultdict(list)
    weekdays = [
        day for day in map(dt.date.fromordinal, range(FIRST.toordinal(), LAST.toordinal() + 1)) if day.weekday() < 5
    ]
    market_moves = {day: chance.gauss(0.0003, 0.007) for day in weekdays}
    for market, (country, currency, count) in MARKETS.items():
        holidays = {each.date for each in shipped_calendar() if each.market == market and not each.trading}
        moves = {day: move for day, move in market_moves.items() if day not in holidays}
        for number in range(1, count + 1):
            listing = f"{country}{number:02}"
            place = {"currency": currency, "country": country, "market": market}
            tables["instruments"].append({"id": listing, "name": f"Company {listing} (simulated)", **place})
            add_company(tables, listing, number, moves, chance)
    return tables


def add_company(tables: Tables, listing: str, number: int, moves: dict[dt.date, float], chance: random.Random) -> None:
    """The first company of each market is the largest by far, and US01 splits four for one."""
    close, sector = chance.uniform(20, 400), list(SECTORS)[number % len(SECTORS)]
    shares = round(300e9 / number / close)
    tables["shares"].append({"date": FIRST, "id": listing, "shares": shares, "free_float": 0.8})
    # FR07 stands for a company in distress.
    dividend = round(close * (0.2 if listing == "FR07" else chance.betavariate(2, 5) / 10), 2)
    for day, move in moves.items():
        if day == EX_DIVIDEND:
            close -= dividend
            terms = {"action_id": f"{listing}-D", "type": "dividend", "amount": dividend}
            tables["actions"].append({**ACTION, "id": listing, "date": day, **terms})
        if day == SPLIT and listing == "US01":
            close /= 4
            terms = {"action_id": f"{listing}-S", "type": "split", "new": 4, "old": 1}
            tables["actions"].append({**ACTION, "id": listing, "date": day, **terms})
        close *= 1 + move + chance.gauss(0, 0.01)
        tables["prices"].append({"date": day, "id": listing, "close": f"{close:.2f}"})
        if day in (FIRST, MIDYEAR):
            intensity = SECTORS[sector] * chance.lognormvariate(0, 0.6)
            figures = {"dividend_yield": f"{dividend / close:.5f}", "carbon_intensity": f"{intensity:.2f}"}
            tables["data"].append({"date": day, "id": listing, "sector": sector, **figures})


def write_feed(folder: Path) -> None:
    (folder / "indices").mkdir(parents=True)
    (folder / "README.txt").write_text("Every company, price and figure in this feed is simulated.\n")
    for definition in Path(__file__).parent.glob("*.toml"):
        shutil.copy(definition, folder / "indices")
    for name, rows in simulate().items():
        with (folder / f"{name}.csv").open("w", newline="") as file:
            writer = csv.DictWriter(file, list(rows[0]))
            writer.writeheader()
            writer.writerows(rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("feed", type=Path, nargs="?", default=Path(__file__).parent / "feed", help="a new folder")
    feed = parser.parse_args().feed
    if feed.exists():
        parser.error(f"{feed} exists already, so nothing was written")
    write_feed(feed)
    print(f"Wrote a feed of simulated data to {feed}.")
