"""Results that were worked out elsewhere: official CAC 40 closes, and a simulated market with known answers."""

from decimal import Decimal

import pytest

from tests.support.feeds import Run, read_csv
from tests.support.shared import shared


def test_the_real_cac_40_is_within_six_tenths_of_a_basis_point_of_every_official_close(tmp_path):
    data = shared("data/cac40-2023q1")
    run = Run(data / "feed", tmp_path / "store", tmp_path / "out", "--index", "PX1", "--no-reviews")
    official = {(row["date"], row["series"]): Decimal(row["level"]) for row in read_csv(data / "official.csv")}
    assert (run.status, len(official)) == (0, 2 * 76)
    assert max(abs(run.levels[key] / level - 1) for key, level in official.items()) < Decimal("0.00006")
    assert [(row["date"], row["reason"], row["id"]) for row in run.divisors("PX1")] == [
        ("2022-12-06", "special_dividend", "TTE")
    ]


@pytest.mark.slow
def test_the_conformance_market_agrees_in_every_series_and_composition(tmp_path):
    data = shared("conformance")
    run = Run(data / "feed", tmp_path / "store", tmp_path / "out", "--from", "2007-10-31")
    expected = {
        (row["date"], row["series"]): Decimal(row["unrounded"]) for row in read_csv(data / "expected/levels.csv")
    }
    assert (run.status, len({series for _, series in expected})) == (0, 56)
    assert run.levels.keys() == expected.keys()
    assert max(abs(run.levels[key] / level - 1) for key, level in expected.items()) < Decimal("1e-9")

    ours, theirs = (
        {(row["date"], row["index"], row["id"]): row for row in rows}
        for rows in (run.rows("compositions"), read_csv(data / "expected/compositions.csv"))
    )
    assert ours.keys() == theirs.keys()
    for column, tolerance in {"shares": "1e-6", "free_float": "0", "capping": "1e-11", "weight": "1e-11"}.items():
        assert max(abs(Decimal(ours[key][column]) - Decimal(row[column])) for key, row in theirs.items()) <= Decimal(
            tolerance
        )
