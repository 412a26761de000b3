"""Real indices against their official closes. docs/accuracy.md says what is fitted in each case."""

import json
from decimal import ROUND_HALF_UP, Decimal

import pytest

from tests.support.feeds import Run, indexledger, read_csv
from tests.support.shared import shared


def calculated(case, tmp_path, index="PX1"):
    """Our level and the official one, by date and series."""
    data = shared(f"data/{case}")
    run = Run(data / "feed", tmp_path / "store", tmp_path / "out", "--index", index, "--no-reviews")
    assert run.status == 0, run.err
    official = {(row["date"], row["series"]): Decimal(row["level"]) for row in read_csv(data / "official.csv")}
    return {key: (run.levels[key], level) for key, level in official.items()}


def days_beyond(levels, basis_points):
    distances = {key: abs(ours / official - 1) * 10_000 for key, (ours, official) in levels.items()}
    return {date for (date, _), distance in distances.items() if distance > Decimal(basis_points)}


@pytest.mark.parametrize(
    ("case", "days", "basis_points"),
    [
        ("cac40-2018q4", 113, "0.2"),
        ("cac40-2020q3", 66, "0.2"),
        ("cac40-2021-stellantis", 60, "0.05"),
        ("cac40-2021-umg", 66, "0.1"),
        ("cac40-2022-2024", 646, "0.2"),
    ],
)
def test_the_price_and_gross_series_of_the_cac_40(case, days, basis_points, tmp_path):
    levels = calculated(case, tmp_path)
    assert (len(levels), days_beyond(levels, basis_points)) == (2 * days, set())


def test_the_cac_40_through_a_rights_issue(tmp_path):
    levels = calculated("cac40-2020-alstom", tmp_path)
    assert (len(levels), days_beyond(levels, "0.7")) == (2 * 66, set())
    assert len(days_beyond(levels, "0.1")) <= 1


def test_a_real_review_of_the_cac_40_and_its_preview(tmp_path):
    data = shared("data/cac40-review-2025-09")
    run = Run(data / "feed", tmp_path / "store", tmp_path / "out", "--index", "PX1")
    assert run.status == 0, run.err
    selected = {id for id, row in run.candidates("2025-08-22").items() if row["selected_for"] == "PX1"}
    real = {row["id"] for row in read_csv(data / "expected.csv")}
    assert len(selected) == len(real) == 40
    assert len(selected & real) >= 39
    preview = json.loads(indexledger("preview", "review", "PX1", "--store", run.store, "--json").out)
    assert {each["id"] for each in preview["companies"] if each["change"] in ("enters", "stays")} == selected


def days_to_the_cent(levels):
    return sum(ours.quantize(Decimal("0.01"), ROUND_HALF_UP) == official for ours, official in levels.values())


def test_the_dow_in_dollars_on_new_york_days_with_nothing_fitted(tmp_path):
    levels = calculated("djia-2015-2017", tmp_path, "DJIA")
    assert (len(levels), days_beyond(levels, "0.2")) == (507, set())
    assert days_to_the_cent(levels) >= 324


def test_a_decrement_of_fifty_points_to_the_cent(tmp_path):
    levels = calculated("sbf80-decrement-2024", tmp_path, "S80")
    assert days_to_the_cent(levels) == len(levels) == 4
