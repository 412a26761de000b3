"""The smallest equal-weight index on simulated prices: against three back-testers, and as it grows."""

import datetime as dt
import sys
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import exchange_calendars
import numpy as np
import polars as pl
from numpy.typing import NDArray

from benchmarks.measure import Cost, fresh_run, gigabytes_with_worker, in_turns, process, require, verdict

PEERS = {"vectorbt": "with_vectorbt.py", "bt": "with_bt.py", "py-beacon-kit": "with_beacon.py"}
SCRIPTS = Path(__file__).parent / "peers"
FIRST_DAY = dt.date(2005, 1, 3)
DEFINITION = (
    f'code = "EW"\nname = "Simulated"\nbase_date = {FIRST_DAY}\nbase_value = 1000\nweighting.scheme = "equal"\n'
)


class Market:
    def __init__(self, folder: Path, stocks: int, days: int) -> None:
        self.folder = folder / f"{stocks}x{days}"
        self.feed = self.folder / "feed"
        sessions = exchange_calendars.get_calendar("XPAR", start=FIRST_DAY, end="2030-01-01").sessions
        self.days = sessions[:days].to_numpy("datetime64[D]")
        steps = np.random.default_rng(7).normal(0.0002, 0.015, (days, stocks))
        self.closes = np.round(50 * np.exp(steps.cumsum(axis=0)), 4)
        ids = pl.Series([f"SIM{number:04}" for number in range(stocks)]).gather(np.tile(np.arange(stocks), days))
        (self.feed / "indices").mkdir(parents=True, exist_ok=True)
        (self.feed / "indices/ew.toml").write_text(DEFINITION)
        prices = pl.DataFrame({"date": np.repeat(self.days, stocks), "id": ids, "close": self.closes.ravel()})
        prices.write_csv(self.feed / "prices.csv", float_precision=4)
        months = np.arange("2005-03", "2030-01", 3, dtype="datetime64[M]").astype("datetime64[D]")
        fridays = np.busday_offset(months, 2, "forward", weekmask="Fri")
        self.reviews = self.days[np.searchsorted(self.days, fridays[fridays <= self.days[-1]], "right") - 1]
        (self.folder / "reviews.txt").write_text("\n".join(map(str, self.reviews)))

    def ours(self) -> Cost:
        return fresh_run(self.feed, self.folder)

    def script(self, python: Path | str, name: str) -> Cost:
        return process(python, SCRIPTS / name, self.feed, self.folder / f"{name}.csv")

    def levels_of(self, script: str) -> NDArray[np.float64]:
        return pl.read_csv(self.folder / f"{script}.csv")["level"].to_numpy()

    def check_ours(self) -> None:
        self.script(sys.executable, "bare.py")
        ours = pl.read_csv(self.folder / "out/levels.csv", schema_overrides={"unrounded": pl.Float64})["unrounded"]
        require(
            np.allclose(ours.to_numpy(), self.levels_of("bare.py"), 1e-9, 0), "indexledger and the bare script differ"
        )

    def check_peer(self, script: str) -> None:
        """The peers weigh on the day of the review itself, so they have an answer of their own."""
        own = self.folder / f"{script}.csv.reviews"
        reviews = np.searchsorted(
            self.days, np.loadtxt(own, "datetime64[D]") if own.exists() else self.reviews
        ).tolist()
        levels = np.full(len(self.days), 1000.0)
        for start, end in zip([0, *reviews], [*reviews, len(levels) - 1], strict=True):
            levels[start : end + 1] = levels[start] * (self.closes[start : end + 1] / self.closes[start]).mean(axis=1)
        require(np.allclose(self.levels_of(script), levels, 1e-6, 0), f"{script} is not an equal-weight index")


def against_peers(folder: Path, rounds: int) -> None:
    python = _peers_python()
    for stocks, wanted in ((40, 1), (500, 2)):
        print(f"Equal weight, {stocks} stocks x 5,000 days. The peers rebalance on the day itself and keep no log.")
        market = Market(folder, stocks, 5000)
        # vectorbt compiles on its first run, which is not held against it.
        market.script(python, PEERS["vectorbt"])
        bare = partial(market.script, sys.executable, "bare.py")
        peers = {name: partial(market.script, python, script) for name, script in PEERS.items()}
        costs = in_turns(rounds, {"indexledger": market.ours, "bare script": bare, **peers})
        market.check_ours()
        for script in PEERS.values():
            market.check_peer(script)
        ours, fastest = costs["indexledger"], min(costs[name].seconds for name in PEERS)
        verdict("times as fast as the fastest peer", fastest / ours.seconds, at_least=wanted)
        verdict("gigabytes", gigabytes_with_worker(market.feed, market.folder, ours), at_most=1)
        print(f"      times the bare script's time: {ours.seconds / costs['bare script'].seconds:.2f}")


def scaling(folder: Path, rounds: int) -> None:
    print("Equal weight, ten times the days and ten times the listings.")
    sizes: Sequence[tuple[int, int]] = ((500, 500), (500, 5000), (5000, 500))
    markets = {f"{stocks} stocks x {days} days": Market(folder, stocks, days) for stocks, days in sizes}
    small, longer, wider = in_turns(rounds, {name: market.ours for name, market in markets.items()}).values()
    for market in markets.values():
        market.check_ours()
    verdict("times the time, for ten times the days", longer.seconds / small.seconds, at_most=11)
    verdict("times the time, for ten times the listings", wider.seconds / small.seconds, at_most=11)


def _peers_python() -> Path:
    """The peers get an environment of their own, inside the project's."""
    home, pins = Path(sys.prefix) / "peers", SCRIPTS / "requirements.txt"
    installed = home / pins.name
    if not installed.exists() or installed.read_text() != pins.read_text():
        print("Installing the peers.", flush=True)
        process(sys.executable, "-m", "venv", home)
        process(home / "bin/pip", "install", "--quiet", "--requirement", pins)
        installed.write_text(pins.read_text())
    return home / "bin/python"
