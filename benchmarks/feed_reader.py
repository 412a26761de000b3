"""What reading a clean prices.csv costs, on simulated prices: python benchmarks/feed_reader.py [LISTINGS [DAYS]]

Three readers take turns on one file. The floor is polars alone. The strict reader takes only the clean form, and
gives the same closes as the feed reader: the difference between them is the price of accepting every other form.
"""

import argparse
import gc
import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import polars as pl

from indexledger.feed.files import PRICES
from indexledger.feed.findings import Findings
from indexledger.feed.folder import read_feed
from indexledger.feed.packing import pack
from indexledger.feed.reader import Table
from indexledger.feed.validation import check
from indexledger.methodology.model.closes import Closes


def write_prices(path: Path, listings: int, days: int) -> None:
    random = np.random.default_rng(7)
    walks = 50 * np.exp(random.normal(0, 0.01, (days, listings)).cumsum(axis=0))
    dates = np.busday_offset(["2005-01-03"], np.arange(days), "forward")
    ids = pl.Series([f"SIM{number:04}" for number in range(listings)])
    pl.DataFrame(
        {
            "date": np.repeat(dates, listings),
            "id": ids.gather(np.tile(np.arange(listings), days)),
            "close": walks.ravel(),
            "volume": random.integers(0, 5_000_000, days * listings),
        }
    ).write_csv(path, float_precision=3)


def floor(folder: Path) -> object:
    return pl.read_csv(folder / "prices.csv", try_parse_dates=True)


def strict(folder: Path) -> tuple[Closes, ...]:
    """UTF-8, commas, ISO dates and plain numbers, or an exception."""
    ids = pl.Categorical(pl.Categories.random())
    schema = pl.Schema({"date": pl.Date(), "id": ids, "close": pl.String(), "volume": pl.String()})
    frame = pl.read_csv(folder / "prices.csv", schema=schema)
    checked = frame.lazy().with_columns(
        pl.col("id").cast(pl.Enum(frame["id"].unique().cast(pl.String).sort())),
        turnover=None,
        good=pl.col("close").str.contains(r"^(?:[1-9][0-9]*(?:\.[0-9]+)?|0\.0*[1-9][0-9]*)$")
        & pl.col("volume").str.contains(r"^[0-9]+$")
        & pl.col("date").is_not_null()
        & pl.col("id").is_not_null(),
    )
    rows = checked.with_row_index("line", 2).collect()
    if not rows["good"].all():
        raise ValueError("not a clean file")
    return pack([Table(PRICES, rows, Findings("prices.csv"))])[1]


def lenient(folder: Path) -> tuple[Closes, ...]:
    return read_feed(folder).submission.closes


def seconds(work: Callable[[], object]) -> tuple[float, float]:
    gc.collect()
    wall, cpu = time.perf_counter(), time.process_time()
    work()
    return time.perf_counter() - wall, time.process_time() - cpu


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("listings", type=int, nargs="?", default=1200)
    parser.add_argument("days", type=int, nargs="?", default=5000)
    parser.add_argument("--rounds", type=int, default=7)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_prices(folder / "prices.csv", args.listings, args.days)
        submission = read_feed(folder).submission
        if submission.problems or submission.closes != strict(folder):
            raise SystemExit("the two readers disagree")
        work: dict[str, Callable[[], object]] = {
            "polars alone": lambda: floor(folder),
            "strict reader": lambda: strict(folder),
            "feed reader": lambda: lenient(folder),
            "check of the submission": lambda: check(submission),
        }
        rounds = [{name: seconds(each) for name, each in work.items()} for _ in range(args.rounds)]
    print(f"{args.listings * args.days:,} simulated prices, median of {args.rounds} rounds")
    medians = {name: [statistics.median(each[name][clock] for each in rounds) for clock in (0, 1)] for name in work}
    for name, (wall, cpu) in medians.items():
        print(f"{name:24}{wall:6.2f} s{cpu:6.2f} s of CPU")
    for name in ("polars alone", "strict reader"):
        wall, cpu = (ours / theirs for ours, theirs in zip(medians["feed reader"], medians[name], strict=True))
        print(f"feed reader / {name}: {wall:.2f} ({cpu:.2f} in CPU)")


if __name__ == "__main__":
    main()
