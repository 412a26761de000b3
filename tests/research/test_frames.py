"""Frames as people have them give the same levels."""

from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest

from indexledger.research import BacktestError, backtest
from tests.support.feeds import SMALLEST_INDEX

pytestmark = pytest.mark.filterwarnings("ignore::indexledger.research.BacktestWarning")

INDEX = SMALLEST_INDEX.format("2024-01-02")
WIDE = pd.DataFrame(
    {"AAA": [10, 16.6, np.nan], "LOW": [20, 21, 22.2], "NA": [np.nan, np.nan, 5]},
    pd.date_range("2024-01-02", periods=3),
)
LONG = WIDE.rename_axis(index="date", columns="id").stack().rename("close").reset_index()
POLARS = pl.DataFrame({name: LONG[name].tolist() for name in LONG})
DOWNLOAD = pd.concat({"Adj Close": WIDE / 2 + 1, "Close": WIDE, "Open": WIDE + 1, "Volume": WIDE * 0 + 100}, axis=1)
DOWNLOAD = DOWNLOAD.rename_axis(index="Date", columns=["Price", "Ticker"])

FORMS = {
    "wide": WIDE,
    "wide, midnight in Tokyo": WIDE.tz_localize("Asia/Tokyo"),
    "wide, the evening in New York": WIDE.shift(freq="20h").tz_localize("America/New_York"),
    "wide, periods": WIDE.to_period("D"),
    "wide, date objects": WIDE.set_axis(WIDE.index.date),
    "wide, dates as text": WIDE.set_axis(WIDE.index.strftime("%Y-%m-%d")),
    "wide, index reset": WIDE.reset_index(),
    "wide, 32-bit": WIDE.astype("float32"),
    "wide, nullable 32-bit": WIDE.astype("Float32"),
    "wide, numbers as ids": WIDE.set_axis([7203, 10001, 59328], axis=1),
    "a column to a day": WIDE.T,
    "long": LONG,
    "long, shuffled": LONG.sample(frac=1, random_state=1),
    "long, categorical": LONG.astype({"id": "category", "date": "category"}),
    "long, nullable": LONG.convert_dtypes(),
    "long, decimals": LONG.assign(close=[Decimal(str(each)) for each in LONG["close"]]),
    "long, indexed": LONG.set_index(["id", "date"]),
    "long, indexed and kept": LONG.set_index("date", drop=False),
    "stacked series": WIDE.stack(),
    "download": DOWNLOAD,
    "download, by ticker": DOWNLOAD.swaplevel(axis=1).sort_index(axis=1),
    "download, index reset": DOWNLOAD.reset_index(),
    "download, numbers as ids": DOWNLOAD.rename(columns={"AAA": 7203, "LOW": 6758, "NA": 9984}),
    "download, a field of its own": DOWNLOAD.rename(columns={"Open": "Repaired?"}),
    "polars": POLARS,
    "polars, lazy": POLARS.lazy(),
    "polars, wide": POLARS.pivot("id", index="date"),
    "polars, typed": POLARS.cast({"date": pl.Date, "id": pl.Categorical, "close": pl.Float32}),
    "polars, decimals": POLARS.drop_nans().cast({"close": pl.Decimal(10, 4)}),
    "polars, zoned": POLARS.with_columns(pl.col("date").dt.replace_time_zone("Asia/Tokyo")),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_levels(form):
    levels = backtest(INDEX, FORMS[form]).exact("levels")
    assert isinstance(levels, pl.DataFrame if form.startswith("polars") else pd.DataFrame)
    assert list(levels["date"]) == ["2024-01-02", "2024-01-03", "2024-01-04"]
    # 500 x (16.6 / 10 + 21 / 20), and then AAA is carried. The third listing comes too late to be a member.
    assert list(map(Decimal, levels["unrounded"])) == [1000, 1355, 1385]


def test_a_stamp_that_may_have_been_converted_to_another_day_is_noted_or_refused():
    notes = backtest(INDEX, FORMS["wide, the evening in New York"]).notes
    assert any(each.row == 0 and each.cause.endswith("is taken as 2024-01-02") for each in notes)
    with pytest.raises(BacktestError, match="may be midnight of the next day"):
        backtest(INDEX, WIDE.tz_localize("Europe/Paris").tz_convert("UTC"))


@pytest.mark.parametrize(
    ("prices", "said"),
    [
        (DOWNLOAD.drop(columns="Close"), "adjusted closes are never read"),
        (pd.concat({"mine": DOWNLOAD}, axis=1), "several levels of columns"),
        (pd.concat({"Europe": WIDE[["AAA"]]}, axis=1), "neither level"),
        (LONG.assign(date=LONG["date"].dt.strftime("%d/%m/%Y")), "convert the column from text"),
        (LONG.assign(date=LONG["date"].mask(LONG.index == 3)), "prices, row 3, column date"),
        (LONG.head(0), "there are no prices"),
        (pd.DataFrame(), "prices: .*empty"),
    ],
)
def test_a_frame_that_could_be_misread_is_refused(prices, said):
    with pytest.raises(BacktestError, match=said) as raised:
        backtest(INDEX, prices)
    assert "feed.toml" not in str(raised.value)


def test_other_frames_may_have_an_index_lists_and_whole_numbers_as_floats():
    rules = INDEX + '[[universe]]\nexclude_flags = ["derivative"]\nexclude_icb = ["10101010"]\n'
    prices = WIDE[["AAA"]].assign(BBB=1.0, CCC=2.0, **{"-D": 3.0})
    columns = {"flags": [["holding", "derivative"], None, []], "icb": [np.nan, 10101010, 20101010]}
    result = backtest(rules, prices, instruments=pd.DataFrame(columns, ["AAA", "BBB", "CCC"]))
    # The result file writes '-D, for the sake of spreadsheets.
    assert set(result.compositions["id"]) == {"-D", "CCC"}
