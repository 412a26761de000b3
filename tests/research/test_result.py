"""What a result says of itself."""

import base64
import gzip
import json
import re

import numpy as np
import pandas as pd
import pytest

from indexledger.research import BacktestError, backtest
from tests.support.cases import steady
from tests.support.feeds import SMALLEST_INDEX

pytestmark = pytest.mark.filterwarnings("ignore::indexledger.research.BacktestWarning")

INDEX = SMALLEST_INDEX.format("2024-01-02").replace("My equal", "My <b>equal")
GROSS = '[[series]]\ncode = "MYGR"\nname = "Gross"\nkind = "gross"\n'


@pytest.fixture(scope="module")
def prices():
    """AAA is at 10, then at 12 from February and at 9 from April. CCC is listed in February."""
    wide = pd.DataFrame(steady("2024-01-02", "2024-04-30", AAA=10, BBB=20, CCC=5))
    wide = wide.pivot(index="date", columns="id", values="close").astype(float).rename(index=pd.Timestamp)
    wide.loc["2024-02-01":, "AAA"], wide.loc["2024-04-01":, "AAA"], wide.loc[:"2024-01-04", "CCC"] = 12, 9, np.nan
    return wide


@pytest.fixture(scope="module")
def result(prices):
    return backtest(INDEX + GROSS, prices)


@pytest.fixture(scope="module")
def held(prices):
    """A variant with no reviews, which starts later."""
    return backtest(INDEX + "[review]\nmonths = []\n", prices[["AAA", "BBB"]], start="2024-01-10")


def test_statistics(result):
    figures = result.statistics().set_index("series")
    assert list(figures.index) == ["MYEW", "MYGR"] and figures["yearly"].isna().all()
    # It rises to 1100. Then a third of it falls by a quarter.
    levels = result.levels.query("series == 'MYEW'")["level"]
    expected = [1008.33, 0.00833, 1008.33 / 1100 - 1, np.log(levels).diff().std() * 252**0.5]
    columns = ["level", "since_start", "drawdown", "volatility_since_start"]
    assert list(figures.loc["MYEW", columns]) == pytest.approx(expected)


def test_turnover_is_one_way(result, held):
    # From 6/11 and 5/11 to three thirds, all that is bought is CCC.
    (review,) = result.turnover().itertuples(index=False)
    assert review == (pd.Timestamp("2024-03-15"), "MYEW", 1, 0, pytest.approx(1 / 3))
    assert held.turnover().empty


def test_variants_are_compared_on_their_common_days(result, held):
    table = result.compare(held)
    assert list(table["series"]) == ["MYEW", "MYEW (2)"] and set(table["start"]) == {pd.Timestamp("2024-01-10")}
    assert list(table["since_start"]) == pytest.approx([0.00833, -0.05])
    assert list(table["turnover"]) == pytest.approx([1 / 3, 0])
    assert list(table["relative_return"]) == pytest.approx([0, 950 / 1008.33 - 1])
    # The two differ on one day alone, and the deviation of one value among n is that value over the root of n.
    returns = len(held.levels) - 1
    assert list(table["tracking_error"]) == pytest.approx([0, np.log(1008.33 / 950) * (252 / returns) ** 0.5])
    with pytest.raises(ValueError, match="MYEW has no gross series"):
        result.compare(held, kind="gross")


def test_plots(result, held):
    assert [(line.name, line.y[-1]) for line in result.plot().data] == [("MYEW", 1008.33), ("MYGR", 1008.33)]
    assert [line.name for line in result.plot(kind="gross").data] == ["MYGR"]
    lines = result.plot(held).data
    assert [(line.x[0], line.y[0], round(line.y[-1], 3)) for line in lines] == [
        ("2024-01-10", 100, 100.833),
        ("2024-01-10", 100, 95),
    ]


def test_the_preview_of_a_review(prices, held):
    # By size, AAA leads with 12 x 101 against 20 x 50 until it falls to 9 x 101 in April, after the March review.
    shares = pd.DataFrame({"date": "2024-01-02", "id": ["AAA", "BBB", "CCC"], "shares": [101, 50, 1], "free_float": 1})
    preview = backtest(INDEX + "[select]\ncount = 1\n", prices, shares=shares).preview_review()
    assert (preview.enters, preview.leaves, preview.kind) == (("BBB",), ("AAA",), "quarterly")
    assert preview.companies[["id", "change", "rank", "distance", "free_float_cap"]].to_numpy().tolist() == [
        ["BBB", "enters", 1, 1, 1000],
        ["AAA", "leaves", 2, 1, 909],
        ["CCC", "stays_out", 3, 2, 5],
    ]
    assert "Enter: BBB." in preview._repr_html_() and "2024-06-21" in preview.notes[0]
    with pytest.raises(BacktestError, match="schedules no review"):
        held.preview_review()


def test_it_shows_itself_with_users_text_escaped(result):
    assert repr(result).startswith("<Result MYEW: 1,000.00 on 2024-01-02 to 1,008.33 on 2024-04-30; ")
    page = result._repr_html_()
    assert "My &lt;b&gt;equal" in page and "<b>" not in page and "<td>1,008.33</td><td>0.83%</td>" in page


def test_the_report_is_audited_and_has_the_same_statistics(result, tmp_path):
    page = result.write_report(tmp_path / "report.html").read_text()
    overview = json.loads(gzip.decompress(base64.b64decode(re.search('id="overview">([^<]*)', page)[1])))
    assert overview["audit"]["verdict"] == "passed"
    reported = overview["indices"][0]["series"][0]["performance"]
    assert reported["volatility"] == result.statistics()["volatility"][0]
    with pytest.raises(ValueError, match=r"not the name of an \.html file"):
        result.write_report(tmp_path / "prices.csv")
