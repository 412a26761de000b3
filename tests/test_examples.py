"""The examples run as their page says, and each index is what its name says."""

import re
import shutil
import subprocess
import sys
from collections import Counter
from contextlib import chdir
from decimal import Decimal

import pytest

from tests.support.feeds import Run, indexledger, read_csv
from tests.support.shared import ROOT

PAGE = (ROOT / "examples/README.md").read_text()
START, LAST = "2024-01-02", "2024-12-31"
# The weights of a review are set two trading days before it takes effect. The first are set on the start day.
WEIGHTING_DAYS = {
    START: START,
    "2024-03-15": "2024-03-13",
    "2024-06-21": "2024-06-19",
    "2024-09-20": "2024-09-18",
    "2024-12-20": "2024-12-18",
}
# Whole shares leave a weight this far from its target.
ROUNDING = 1e-5


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """The page's two commands, and then the other four indices in the same store."""
    top = tmp_path_factory.mktemp("examples")
    shutil.copytree(ROOT / "examples", top / "examples", ignore=shutil.ignore_patterns("feed", "results", "store*"))
    simulate, first = (line.split()[1:] for line in re.search(r"```sh\n(.*?)```", PAGE, re.S)[1].splitlines())
    with chdir(top):
        subprocess.run([sys.executable, *simulate], check=True)
        answer = indexledger(*first)
    assert answer.status == 0, answer.err
    run = Run(*(top / "examples" / name for name in ("feed", "store", "results")))
    assert run.status == 0, run.err
    return run


@pytest.fixture(scope="module")
def closes(run):
    return {(row["date"], row["id"]): float(row["close"]) for row in read_csv(run.feed / "prices.csv")}


def weights(run, closes, index, effective, day=None):
    """A review's weights at the closes of its weighting day."""
    day = day or WEIGHTING_DAYS[effective]
    values = {
        row["id"]: float(row["shares"]) * float(row["free_float"]) * float(row["capping"]) * closes[day, row["id"]]
        for row in run.rows("compositions")
        if (row["index"], row["date"]) == (index, effective)
    }
    return {id: value / sum(values.values()) for id, value in values.items()}


def paris_data(run, effective):
    """The rows of data.csv that a review reads. New ones come on 1 July."""
    date = START if effective < "2024-07-01" else "2024-07-01"
    return {row["id"]: row for row in read_csv(run.feed / "data.csv") if row["date"] == date and row["id"] < "G"}


def test_every_example_is_on_the_page_and_runs_without_a_warning(run):
    listed = dict(re.findall(r"^\| `(\w+)` \| \[([\w.]+)\]", PAGE, re.M))
    assert set(listed.values()) == {path.name for path in (ROOT / "examples").glob("*.toml")}
    assert set(listed) == {row["index"] for row in run.rows("compositions")}
    assert run.rows("warnings") == []


def test_us_equal_weight_is_in_dollars_on_new_york_days(run, closes):
    assert {date for date, series in run.levels if series == "USEW"} == {day for day, id in closes if id == "US01"}
    assert ("2024-07-04", "USEW") not in run.levels and ("2024-05-01", "USEW") in run.levels
    assert ("2024-07-04", "HIDIV") in run.levels and ("2024-05-01", "HIDIV") not in run.levels
    # New York is shut on 19 June, so June's weights are set on the 18th.
    june = weights(run, closes, "USEW", "2024-06-21", "2024-06-18")
    assert list(june.values()) == pytest.approx([1 / 20] * 20, abs=ROUNDING)
    growth = sum(closes["2024-03-01", id] / closes[START, id] for id in june) / 20
    assert float(run.levels["2024-03-01", "USEW"]) == pytest.approx(1000 * growth, rel=ROUNDING)


def test_price_weighted_holds_one_share_of_each_through_a_split(run, closes):
    members = run.composition("USPW", LAST)
    assert len(members) == 20 and set(members.values()) == {1}
    total = {day: sum(closes[day, id] for id in members) for day in (START, "2024-06-07", LAST)}
    split = 1 - closes["2024-06-07", "US01"] * 3 / 4 / total["2024-06-07"]
    assert float(run.levels[LAST, "USPW"]) == pytest.approx(1000 * total[LAST] / total[START] / split, rel=1e-12)


@pytest.mark.parametrize("effective", WEIGHTING_DAYS)
def test_ucits_capped_keeps_the_5_10_40_limits(run, closes, effective):
    capped = weights(run, closes, "UCITS25", effective).values()
    assert len(capped) == 25 and max(capped) <= 0.10 + 1e-9
    assert sum(each for each in capped if each > 0.05 + 1e-9) <= 0.40 + 1e-9
    # Without the limits, the largest would be far above them.
    factors = run.composition("UCITS25", effective, "capping")
    assert factors["FR01"] < max(factors.values()) * Decimal("0.5")


@pytest.mark.parametrize("effective", WEIGHTING_DAYS)
def test_high_dividend_weighs_the_highest_sound_yields_by_their_yield(run, closes, effective):
    yields = {id: float(row["dividend_yield"]) for id, row in paris_data(run, effective).items()}
    assert yields.pop("FR07") > 0.12
    held = weights(run, closes, "HIDIV", effective)
    assert set(held) == set(sorted(yields, key=yields.get)[-15:])
    assert max(held.values()) == pytest.approx(0.08, abs=ROUNDING)
    ratios = [weight / yields[id] for id, weight in held.items() if weight < 0.08 - ROUNDING]
    assert len(ratios) > 5 and max(ratios) == pytest.approx(min(ratios), rel=1e-4)


@pytest.mark.parametrize("effective", WEIGHTING_DAYS)
def test_low_carbon_holds_the_lowest_intensities_within_its_sector_cap(run, closes, effective):
    data = {id: row for id, row in paris_data(run, effective).items() if row["sector"] != "fossil fuels"}
    held, sectors = weights(run, closes, "LOWCO2", effective), Counter()
    assert set(held) == set(sorted(data, key=lambda id: float(data[id]["carbon_intensity"]))[:20])
    for id, weight in held.items():
        sectors[data[id]["sector"]] += weight
    assert max(sectors.values()) == pytest.approx(0.35)


def test_the_page_s_back_test_gives_the_levels_of_the_run(run):
    names = {}
    with chdir(run.feed.parents[1]):
        exec(re.search(r"```python\n(.*?)```", PAGE, re.S)[1], names)
    assert list(map(Decimal, names["low_carbon"].exact("levels")["unrounded"])) == run.series("LOWCO2")
