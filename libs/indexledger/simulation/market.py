"""Write a simulated market as a feed folder."""

import csv
import datetime as dt
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
import polars as pl

from indexledger.definitions.calendar import market_calendar, other_markets
from indexledger.definitions.loader import shipped_definitions
from indexledger.methodology.model.calendar import FIRST_DAY, LAST_DAY
from indexledger.methodology.model.catalogue import parse
from indexledger.simulation import actions, disclosures
from indexledger.simulation.actions import Actions, Row
from indexledger.simulation.companies import FEWEST_LISTINGS, Companies, Company
from indexledger.simulation.economy import YEAR, Economy
from indexledger.simulation.venues import WITHHOLDING

_SHORTEST = dt.timedelta(days=270)
_README = """\
# A simulated market

Every company, price, rate, score and corporate action here is invented, by indexledger's simulation (seed {seed},
{listings} listings, {first_day} to {last_day}). None of it is market data, and levels calculated from it say nothing
about the real indices whose rules they follow.

As a template: copy the folder, keep the headings, and put your own rows in. Only prices.csv is always needed.
`indexledger check FOLDER` says how each file reads and which indices the folder can start.
"""


def write_market(
    folder: Path,
    *,
    seed: int = 1,
    listings: int = 300,
    first_day: dt.date = dt.date(2022, 1, 3),
    last_day: dt.date = dt.date(2023, 6, 30),
    action_rate: float = 1,
) -> dt.date:
    """Write the feed, and return the day on which start.csv starts every shipped index.

    That is a year after `first_day`, so that the first review has its history, or two thirds of the way through a
    shorter market. About `listings` trade on any day: a new listing follows each departure. `action_rate` multiplies
    the rate of every action but ordinary dividends. The same arguments give the same bytes.
    """
    if listings < FEWEST_LISTINGS:
        raise ValueError(f"listings: the shipped indices need at least {FEWEST_LISTINGS}")
    if not FIRST_DAY <= first_day <= last_day - _SHORTEST <= LAST_DAY - _SHORTEST:
        raise ValueError(f"the days must span at least {_SHORTEST.days}, between {FIRST_DAY} and {LAST_DAY}")
    economy = Economy(np.random.default_rng(seed), first_day, last_day)
    companies = Companies(economy, listings)
    happened = Actions(economy, companies, action_rate)
    happened.play()
    start = economy.dates[economy.session("XPAR", min(YEAR, economy.days * 2 // 3))]

    folder.mkdir(parents=True, exist_ok=True)
    readme = _README.format(seed=seed, listings=listings, first_day=first_day, last_day=last_day)
    (folder / "README.md").write_bytes(readme.encode())
    _prices(economy, companies.all).write_csv(folder / "prices.csv", float_scientific=False)
    _write(folder / "actions.csv", sorted(happened.rows, key=lambda row: str(row["date"])), actions.COLUMNS)
    _write(folder / "instruments.csv", map(_instrument, companies.all))
    _write(folder / "calendar.csv", _calendar(economy), ("date", "market", "trading"))
    _write(folder / "fx.csv", _rates(economy))
    _write(folder / "withholding.csv", _withholding(start))
    _write_disclosures(folder, economy, companies.all)
    _write(folder / "start.csv", _start_levels(start))
    return start


def _write(path: Path, rows: Iterable[Row], columns: Sequence[str] = ()) -> None:
    rows = list(rows)
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, columns or list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


def _write_disclosures(folder: Path, economy: Economy, companies: list[Company]) -> None:
    owned = [disclosures.ownership(economy, company) for company in companies]
    _write(folder / "shares.csv", (row for shares, _ in owned for row in shares))
    columns = ("date", "id", "holder", "kind", "percent", "board_seat", "concert")
    _write(folder / "holdings.csv", (row for _, holdings in owned for row in holdings), columns)
    scores = (row for company in companies for row in disclosures.scores(economy, company))
    _write(folder / "scores.csv", scores, disclosures.SCORE_COLUMNS)
    _write(folder / "revenues.csv", (row for company in companies for row in disclosures.revenues(economy, company)))
    _write(folder / "members.csv", disclosures.members(economy, companies))


def _prices(economy: Economy, companies: list[Company]) -> pl.DataFrame:
    companies = sorted(companies, key=lambda company: company.id)
    traded = np.column_stack([company.traded for company in companies])
    days, places = traded.nonzero()
    close = np.column_stack([company.close for company in companies])[traded]
    usual = np.column_stack([each.shares * (each.free_float * each.velocity / YEAR) for each in companies])[traded]
    volume = usual * economy.stress[days] * economy.random.lognormal(-0.1, 0.35, len(days))
    scale = np.where(close >= 50, 100, np.where(close >= 5, 1000, 10_000))
    return pl.DataFrame(
        {
            "date": pl.Series([date.isoformat() for date in economy.dates]).gather(days),
            "id": pl.Series([company.id for company in companies]).gather(places),
            "close": np.maximum(np.rint(close * scale), 1) / scale,
            "volume": np.ceil(volume).astype(np.int64),
        }
    )


def _instrument(company: Company) -> Row:
    venue = company.venue
    where: Row = {"currency": venue.currency, "country": venue.country, "market": venue.mic}
    what: Row = {"icb": company.icb, "listed_on": company.listed_on, "flags": company.flags}
    return {"id": company.id, "name": company.name, "company": company.line_of, **where, **what}


def _start_levels(start: dt.date) -> Iterator[Row]:
    for definition in (parse(row.json) for row in shipped_definitions()):
        for series in definition.all_series:
            yield {"date": start, "series": series.code, "level": series.base_value or definition.base_value}


def _calendar(economy: Economy) -> Iterator[Row]:
    """The days on which a simulated market is open while the real one is shut, or shut while that is open."""
    for market in sorted(other_markets() & economy.open.keys()):
        holidays = {row.date for row in market_calendar(market) if not row.trading}
        for date, is_open in zip(economy.dates, economy.open[market].tolist(), strict=True):
            if is_open == (date in holidays):
                yield {"date": date, "market": market, "trading": "yes" if is_open else "no"}


def _rates(economy: Economy) -> Iterator[Row]:
    """The ECB's rate is fixed some hours before the close, so the two differ a little."""
    for day, date in enumerate(economy.dates):
        for currency, rates in economy.rates.items() if economy.open["XPAR"][day] or not day else ():
            fixing = 0.75 * rates[day] + 0.25 * rates[max(day - 1, 0)]
            yield {"date": date, "currency": currency, "rate": f"{rates[day]:.5f}", "ecb_rate": f"{fixing:.4f}"}


def _withholding(start: dt.date) -> Iterator[Row]:
    for country, rate in WITHHOLDING.items():
        yield {"country": country, "rate": rate, "from": None}
    yield {"country": "FR", "rate": 0.25, "from": dt.date(start.year + 1, 1, 1)}
