import datetime as dt
from collections import Counter, defaultdict
from decimal import Decimal
from itertools import pairwise
from math import log
from statistics import median, stdev

import pytest

from indexledger.simulation import write_market
from tests.support.feeds import Run, read_csv

ACTION_TYPES = {
    *("dividend", "special_dividend", "scrip_dividend", "split", "bonus", "rights", "other_rights", "tender"),
    *("spin_off", "takeover", "delisting", "suspension", "resumption", "suspension_removal"),
}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("market")
    assert write_market(folder / "feed", action_rate=10) == dt.date(2023, 1, 2)
    return Run(folder / "feed", folder / "store", folder / "out")


@pytest.fixture(scope="module")
def closes(run):
    by_id = defaultdict(dict)
    for row in read_csv(run.feed / "prices.csv"):
        by_id[row["id"]][row["date"]] = float(row["close"])
    return by_id


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_seed_gives_the_same_bytes_and_another_seed_others(run, tmp_path):
    write_market(tmp_path / "same", action_rate=10)
    write_market(tmp_path / "other", action_rate=10, seed=2)
    assert contents(tmp_path / "same") == contents(run.feed)
    assert contents(tmp_path / "other")["prices.csv"] != contents(run.feed)["prices.csv"]


def test_every_series_runs_to_the_last_day_without_a_note(run):
    assert (run.status, run.err) == (0, "")
    assert len({series for date, series in run.levels if date == "2023-06-30"}) == 56


def test_it_says_that_it_is_simulated(run):
    assert "invented" in (run.feed / "README.md").read_text()
    for row in read_csv(run.feed / "instruments.csv"):
        assert row["name"].endswith("(simulated)") and row["id"].startswith("SIM-")


def test_every_type_of_action_occurs(run):
    assert {row["type"] for row in read_csv(run.feed / "actions.csv")} == ACTION_TYPES


def test_prices_reflect_the_actions(run, closes):
    def expected(row, before):
        ratio = float(row["new"] or 0) / float(row["old"] or 1)
        price, amount, taken = (float(row[name] or 0) for name in ("price", "amount", "percent"))
        return {
            "split": before / (ratio or 1),
            "bonus": before / (1 + ratio),
            "special_dividend": before - amount,
            "rights": (before + ratio * price) / (1 + ratio),
            "tender": (before - taken / 100 * price) / (1 - taken / 100),
            "spin_off": price and before - ratio * price,
        }.get(row["type"])

    errors = defaultdict(list)
    for row in read_csv(run.feed / "actions.csv"):
        own = closes[row["id"]]
        earlier = [date for date in own if date < row["date"]]
        if row["date"] in own and earlier and (price := expected(row, own[earlier[-1]])):
            errors[row["type"]].append(abs(own[row["date"]] / price - 1))
    assert len(errors) == 6
    # What is left is an ordinary day's move.
    assert max(map(median, errors.values())) < 0.025
    assert {row["kind"] for row in run.rows("warnings")} <= {"duplicate_action"}


def test_markets_keep_their_own_currencies_and_holidays(run, closes):
    instruments = read_csv(run.feed / "instruments.csv")
    assert {"EUR", "GBX", "CHF", "USD", "CAD"} <= {row["currency"] for row in instruments}

    def open_on(date):
        return {row["market"] for row in instruments if date in closes[row["id"]]} & {"XPAR", "XNYS", "XLON"}

    assert open_on("2022-07-04") == {"XPAR", "XLON"}
    assert open_on("2022-08-29") == {"XPAR", "XNYS"}
    assert open_on("2023-05-01") == {"XNYS"}


def test_new_listings_keep_up_with_departures(closes):
    trading = Counter(date for own in closes.values() for date in own)
    assert trading["2022-01-04"] == 300
    assert 280 <= trading["2023-06-30"] <= 320 < len(closes)


def test_capping_bites_and_the_path_is_believable(run):
    assert max(run.composition("PX1", "2023-01-02", "weight").values()) == Decimal("0.15")
    returns = [log(now / before) for before, now in pairwise(run.series("PX1"))]
    assert 0.06 < stdev(returns) * 252**0.5 < 0.35


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [({"listings": 100}, "at least 250"), ({"last_day": dt.date(2022, 2, 1)}, "span at least 270")],
)
def test_a_market_too_small_for_the_indices_is_refused(tmp_path, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        write_market(tmp_path / "feed", **arguments)
    assert not (tmp_path / "feed").exists()
