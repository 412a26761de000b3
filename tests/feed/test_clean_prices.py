"""The short cut for a clean prices file either gives what the usual reader gives, or gives up."""

from decimal import Decimal

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from indexledger.feed import content
from indexledger.feed.clean_prices import read_clean_prices
from indexledger.feed.context import FeedContext
from indexledger.feed.folder import read_feed
from tests.support.compiled import require_compiled

DAYS = ["2024-01-02", "2024-01-03", "2023-12-29"]
IDS = ["A", "AB", "A B", "ABC.PA", "NULL", "1"]
CLOSES = ["1", "10", "10.50", "0.000000001", "999999999.999999999", "1.500"]
ODD_DAYS = ["2024-02-30", "02/01/2024", "1960-01-04", " 2024-01-02", "# note", "date", "20240102", "", "2024-1-2"]
ODD_IDS = ["", " A", "a", "é", '"A"', "#N/A", "A\tB", "-", "x" * 129, "A;B", '="A"', "A\r", "A\0"]
ODD_NUMBERS = [
    *("", "0", "0.0", "00", "01", "1.", ".5", ".", "-1", "+1", "1e3", " 1", "1 ", "1,5", "NA", "1.2.3", "1\r", "1\n"),
    *("0.0000000001", "1000000000", "1.00001", "100.0", "9" * 15, "9" * 16, str(2**64 + 5), "1." + "0" * 30),
]


@pytest.fixture(autouse=True)
def compiled():
    require_compiled()


def both_ways(folder, text):
    """Whether the short cut takes it, and the feed with and without."""
    (folder / "prices.csv").write_bytes(text.encode())
    usual = read_feed(folder)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(content, "_LONG_FILE_BYTES", 0)
        patch.setattr(content, "PART", 64)
        taken = read_clean_prices(folder / "prices.csv", "prices.csv", FeedContext()) is not None
        quick = read_feed(folder)
    return taken, (quick.submission, quick.readings), (usual.submission, usual.readings)


def test_the_values_are_exact(tmp_path):
    rows = "2024-01-03,B,999999999.999999999,0,\n2024-01-02,A,0.000000001,,12.5\n2024-01-03,A,10.50,999999999999999,0"
    taken, (submission, _), _ = both_ways(tmp_path, f"date,id,close,volume,turnover\n{rows}")
    assert taken and submission.listings == ("A", "B") and not submission.problems
    assert [[day.row(place) for place in range(len(day.numbers()))] for day in submission.closes] == [
        [(Decimal("1e-9"), None, Decimal("12.5"))],
        [(Decimal("10.5"), 999999999999999, 0), (Decimal("999999999.999999999"), 0, None)],
    ]


@settings(max_examples=30, deadline=None, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.dictionaries(st.tuples(st.sampled_from(DAYS), st.sampled_from(IDS)), st.sampled_from(CLOSES), min_size=1),
    st.sampled_from([("", ""), (",volume", ",7"), (",volume", ","), (",turnover", ",1.25")]),
    st.sampled_from(["", "\n"]),
)
def test_clean_rows_in_any_order(tmp_path, rows, extra, end):
    lines = [f"{day},{listing},{close}{extra[1]}" for (day, listing), close in rows.items()]
    taken, quick, usual = both_ways(tmp_path, "\n".join([f"date,id,close{extra[0]}", *lines]) + end)
    assert taken and quick == usual


@pytest.mark.parametrize(
    ("place", "cell"),
    [
        (place, cell)
        for place, cells in enumerate([ODD_DAYS, ODD_IDS, ODD_NUMBERS, ODD_NUMBERS, ODD_NUMBERS])
        for cell in cells
    ],
)
def test_an_odd_cell_is_read_as_in_a_short_file(tmp_path, place, cell):
    cells = ["2024-01-03", "A", "11", "5", "55"]
    cells[place] = cell
    text = f"date,id,close,volume,turnover\n2024-01-02,A,10,5,50\n{','.join(cells)}\n2024-01-04,A,12,5,60\n"
    _, quick, usual = both_ways(tmp_path, text)
    assert quick == usual


@pytest.mark.parametrize(
    "rows",
    ["", "\n", "2024-01-02,A", "2024-01-02,A,1,2\n", "2024-01-02,A,1\n\n", "1,A,1\n" * 50, "2024-01-02," + "A" * 999],
)
def test_it_gives_up_at_a_line_of_another_shape(tmp_path, rows):
    taken, quick, usual = both_ways(tmp_path, f"date,id,close\n{rows}")
    assert not taken and quick == usual


def test_two_rows_that_differ_are_named_by_line_and_value(tmp_path):
    rows = "2024-01-02,A,10.5,\n2024-01-02,B,1,1\n2024-01-02,A,10.5,3\n2024-01-02,B,1.250,1\n"
    taken, quick, usual = both_ways(tmp_path, f"date,id,close,volume\n{rows}")
    assert taken and quick == usual
    assert [(each.row, each.cause.partition(": ")[2]) for each in quick[0].problems] == [
        (4, "3 here, but empty in row 2"),
        (5, "1.25 here, but 1 in row 3"),
    ]
