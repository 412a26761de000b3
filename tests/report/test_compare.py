import pytest

from tests.support.feeds import Desk, Run, indexledger
from tests.support.reports import SMALL, packed
from tests.support.shared import shared


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    return Desk(tmp_path_factory.mktemp("small")).run(**SMALL).store


@pytest.fixture
def compare(store, tmp_path):
    def compared(rows, *options, header="date,series,level"):
        (tmp_path / "official.csv").write_text("\n".join([header, *rows]))
        return indexledger("compare", "--store", store, "--official", tmp_path / "official.csv", *options)

    return compared


def test_the_first_day_beyond_the_tolerance_is_named_and_not_the_largest(compare):
    status, out, _ = compare(["2024-01-11,MYEW,1100", "2024-01-08,MYEW,1000", "2024-01-09,MYEW,1051.05"], "--daily")
    assert status == 1
    assert "MYEW is first beyond 1 bp on 2024-01-09: 1050.00 against the official 1051.05, -9.990 bp." in out
    rows = [line.split() for line in out.splitlines()]
    assert ["2024-01-11", "MYEW", "1210.00", "1100", "+1000.00"] in rows
    assert ["MYEW", "3", "2024-01-08", "2024-01-11", "+1000.00", "+1000.00", "2024-01-11"] in rows


@pytest.mark.parametrize(("tolerance", "status"), [("500", 0), ("499.999", 1)])
def test_a_difference_equal_to_the_tolerance_is_within_it(compare, tolerance, status):
    assert compare(["2024-01-09,MYEW,1000"], "--tolerance", tolerance).status == status


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (["2023-01-09,MYEW,1050"], "no day in common"),
        (["2024-01-09,OTHER,1050"], "no series has the code 'OTHER'"),
        ([], "nothing to compare"),
        (["2024-01-09,MYEW,1050", "2024-01-09,myew,1051"], "1051 here, and 1050 in row 2"),
        (["2024-01-09,MYEW,1050", "2024-01-10,MYEW,0"], "not above zero"),
        (["2024-01-09,,1050"], "--series"),
    ],
)
def test_what_cannot_be_compared_is_never_a_pass(compare, rows, cause):
    status, out, err = compare(rows)
    assert (status, out) == (2, "")
    assert cause in err


def test_what_is_left_out_is_said(compare):
    status, out, _ = compare(["2024-01-09,MYEW,1050", "2024-01-12,MYEW,1", "2024-01-09,OTHER,5"])
    assert status == 0
    assert "no series has the code 'OTHER'" in out
    assert "2024-01-12 is in the file but not the store" in out
    assert "2 days, from 2024-01-10 to 2024-01-11, are in the store but not the file" in out


def test_a_french_download_of_one_index(compare):
    rows = ["13/01/2024;1 210,00", "11/01/2024;1 210,00", "10/01/2024;1 100,00"]
    status, out, _ = compare(rows, "--series", "My equal-weight index", header="Date;Clôture")
    assert status == 0
    assert "Within 1 bp on all 2 levels compared." in out


def test_a_result_file_serves_as_official_levels(store):
    answer = indexledger("compare", "--store", store, "--official", store.parent / "out1/levels.csv", "--tolerance", 0)
    assert (answer.status, answer.err) == (0, "")
    assert "all 4 levels" in answer.out


def test_the_real_cac_40(tmp_path):
    folder = shared("data/cac40-2023q1")
    store = Run(folder / "feed", tmp_path / "store", tmp_path / "out", "--index", "PX1", "--no-reviews").store
    options = "--store", store, "--official", folder / "official.csv", "--tolerance"
    assert "all 152 levels" in indexledger("compare", *options, "0.51").out
    assert indexledger("compare", *options, "0.3").status == 1
    assert indexledger("report", *options, "0.3", "--out", tmp_path / "r.html").status == 0
    differences = packed(tmp_path / "r.html")["part-0"]["differences"]
    assert {series: len(days) for series, days in differences.items()} == {"PX1": 76, "PX1GR": 76}
