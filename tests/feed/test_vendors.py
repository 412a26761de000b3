"""Simulated files in the forms of vendors' downloads."""

import datetime as dt
from decimal import Decimal

import pytest

from tests.feed.feeds import accepted, column, read

TAKE = {"feed.toml": 'actions = "take"\n'}
YAHOO = (
    "Date,Close,Adj Close,Dividends,Stock Splits\n"
    "2024-03-04,40,38,0.0,0.0\n2024-03-05,38,38,2.0,0.0\n2024-03-06,39,39,0.0,4.0\n"
)


def said(found):
    return " ".join(each.cause for each in found)


def bars(days, time=""):
    return "Date,Open,High,Low,Close\n" + "".join(f"{day}{time},9,11,8,10\n" for day in days)


def every(step, first, count):
    return [dt.date.fromisoformat(first) + dt.timedelta(step * n) for n in range(count)]


@pytest.mark.parametrize(
    "time", [" 22:00:00", " 15:00:00+00:00", "T18:30:00Z", " 16:00", "T13:00:00.000Z", " 11:00 PM", " 10:00:00-05:00"]
)
def test_midnights_from_sunday_to_thursday_are_refused(tmp_path, time):
    (problem,) = read(tmp_path, {"prices/A.csv": bars(every(1, "2024-06-02", 5), time)}).problems
    assert "midnight of the next day" in problem.cause
    assert (problem.row, problem.column) == (2, "Date")


@pytest.mark.parametrize("time", [" 22:00:00", " 16:00", "T20:00:00Z", " 00:00:00+09:00"])
def test_times_from_monday_to_friday_keep_their_days(tmp_path, time):
    submission = accepted(tmp_path, {"prices/A.csv": bars(every(1, "2024-06-03", 5), time)})
    assert (min(column(submission)), submission.notes) == (("A", "2024-06-03"), ())


def test_times_on_days_that_prove_nothing(tmp_path):
    days = every(1, "2024-06-03", 2)
    assert "midnight" in said(read(tmp_path, {"prices/A.csv": bars(days, " 22:00")}).problems)
    assert "midnight" in said(accepted(tmp_path, {"prices/A.csv": bars(days, "T15:00Z")}).notes)


def test_a_market_that_trades_on_sundays(tmp_path):
    files = {"instruments.csv": "id,market\nA,XSAU\n", "prices/A.csv": bars(every(1, "2024-06-02", 5), " 15:00")}
    assert min(column(accepted(tmp_path, files))) == ("A", "2024-06-02")
    files["prices/A.csv"] = bars(every(1, "2024-06-01", 5), "T21:00Z")
    assert "midnight" in said(read(tmp_path, files).problems)


@pytest.mark.parametrize(
    ("days", "period"),
    [
        (every(7, "2024-06-03", 3), "weekly"),
        (every(7, "2024-06-02", 60), "weekly"),
        ([*every(7, "2024-06-03", 3), "2024-06-19"], "weekly"),
        (["2024-01-01", "2024-02-01", "2024-03-01"], "monthly"),
    ],
)
def test_bars_under_their_first_day_are_refused(tmp_path, days, period):
    assert f"a {period} bar" in said(read(tmp_path, {"prices/A.csv": bars(days)}).problems)


def test_other_weekly_prices_are_read_with_a_warning(tmp_path):
    mondays = "Date,A\n" + "".join(f"{day},10\n" for day in every(7, "2024-06-03", 4))
    for text in (mondays, bars(every(7, "2024-06-07", 4))):
        assert "a week apart" in said(accepted(tmp_path, {"prices/A.csv": text}).notes)


@pytest.mark.parametrize(
    ("head", "closes"),
    [
        ("Date,Close_A,Volume_A,Close_B,signal", {"A": "1", "B": "3"}),
        ("Date,A.Close,A.SMA,avg_volume,Day", {"A": "1"}),
        ("Date,A Open,A Close,A Volume,Price", {"A": "2"}),
        ("Price,Close,Open,Volume,SMA\nTicker,A,A,A,A", {"A": "1"}),
        ("Date,Close Brothers,Open Text,A,LOW.N", {"Close Brothers": "1", "Open Text": "2", "A": "3", "LOW.N": "4"}),
        ("Date,Close,Prev Close,Adj. Open,Adj. Close", {"X": "1"}),
        ("Date,Close,Adj Close,Unadjusted Close,Volume", {"X": "3"}),
        (
            ",A FP Equity,,B FP Equity,\nDATES,px_last(fill=na),px_volume(),px_last(fill=na),px_volume()",
            {"A FP Equity": "1", "B FP Equity": "3"},
        ),
    ],
)
def test_which_columns_are_closes(tmp_path, head, closes):
    submission = accepted(tmp_path, {"prices/X.csv": f"{head}\n2024-03-04,1,2,3,4\n"})
    assert {listing: close for (listing, _), close in column(submission).items()} == closes


@pytest.mark.parametrize(
    ("file", "names", "listing"),
    [("AIR", ("Old name", "New name"), "AIR"), ("AIR_data", ("AIR", "AIR"), "AIR"), ("data", ("B", "B"), "B")],
)
def test_a_column_of_names_in_a_file_of_one_listing(tmp_path, file, names, listing):
    text = "date,close,Name\n2024-03-04,1,{}\n2024-03-05,1,{}\n".format(*names)
    assert accepted(tmp_path, {f"prices/{file}.csv": text}).listings == (listing,)


@pytest.mark.parametrize("adjusted", ["Adjusted_close", "adjClose", "Adj Close"])
def test_nobody_is_told_to_leave_out_a_split_that_the_closes_show(tmp_path, adjusted):
    text = f"Date,Close,{adjusted}\n2024-03-04,400,100\n2024-03-05,101,101\n"
    assert "do not give" not in said(accepted(tmp_path, {"prices/A.csv": text}).notes)


def test_joined_headings_before_the_dates(tmp_path):
    text = "mavg,A.Volume,A.Close,Date\n9,500,10,2024-03-04\n"
    assert column(accepted(tmp_path, {"prices.csv": text})) == {("A", "2024-03-04"): "10"}


def test_yfinances_default_history_is_called_adjusted(tmp_path):
    text = "Date,Close,Dividends,Stock Splits\n2024-03-04,38,0.0,0.0\n"
    (note,) = accepted(tmp_path, {"prices/A.csv": text}).notes
    assert "perhaps for dividends" in note.cause


def test_dividends_are_not_taken_beside_an_adjusted_column_that_is_read_as_the_close(tmp_path):
    settings = '[files."prices/A.csv"]\nactions = "take"\ncolumns = { "Adj Close" = "close" }\n'
    assert "count twice" in said(read(tmp_path, {"prices/A.csv": YAHOO, "feed.toml": settings}).problems)


def terms(submission):
    return [(each.action_id, each.amount, each.new, each.old) for each in submission.tables.actions]


def test_yahoos_dividends_are_taken_and_its_splits_are_not(tmp_path):
    submission = accepted(tmp_path, {"prices/A.csv": YAHOO})
    assert not terms(submission)
    assert 'actions = "take"' in said(submission.notes)
    submission = accepted(tmp_path, TAKE)
    assert terms(submission) == [("dividend:A:2024-03-05", 2, None, None)]
    assert "adjusted for them already" in said(submission.notes)


@pytest.mark.parametrize("columns", ["adjClose,divCash,splitFactor", "Adj. Close,Ex-Dividend,Split Ratio"])
def test_beside_unadjusted_closes_splits_are_taken_too(tmp_path, columns):
    text = f"date,close,{columns}\n2024-03-04,10,30,0.5,1.0\n2024-03-05,30,30,0.0,0.333333\n"
    assert sorted(terms(accepted(tmp_path, {"prices/A.csv": text} | TAKE))) == [
        ("dividend:A:2024-03-04", Decimal("0.5"), None, None),
        ("split:A:2024-03-05", None, 1, 3),
    ]


def test_the_feeds_own_action_is_not_counted_twice(tmp_path):
    actions = "action_id,id,type,date,amount\nD,A,special_dividend,2024-03-05,2\n"
    submission = accepted(tmp_path, {"prices/A.csv": YAHOO, "actions.csv": actions} | TAKE)
    assert terms(submission) == [("D", 2, None, None)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Date,Close,Dividends,Stock Splits\n2024-03-04,38,2,0\n", "count twice"),
        (YAHOO.replace("38,38,2.0", ",,2.0"), "without a close"),
        (YAHOO.replace("2.0", "-2.0"), "not above zero"),
    ],
)
def test_dividends_that_cannot_be_taken(tmp_path, text, cause):
    assert cause in said(read(tmp_path, {"prices/A.csv": text} | TAKE).problems)


@pytest.mark.parametrize(
    ("name", "head"),
    [
        ("EURUSD=X (1)", "Date,Open,Close,Adj Close"),
        ("EUR_USD Historical Data", "Date,Open,Price,High"),
        ("eurusd_d", "Date,Open,Close,High"),
        ("rates", "Price,Open,Close,High\nTicker,EURUSD=X,EURUSD=X,EURUSD=X\nDate,,,"),
    ],
)
def test_a_download_of_one_pair(tmp_path, name, head):
    submission = accepted(tmp_path, {f"fx/{name}.csv": f"{head}\n2024-03-04,1.1,1.25,1.3\n"})
    assert [(each.currency, each.rate) for each in submission.tables.fx] == [("USD", Decimal("1.25"))]
    assert submission.notes == ()


@pytest.mark.parametrize(("name", "cause"), [("USDEUR=X", "units per euro"), ("GBP=X", "not a pair")])
def test_a_pair_that_is_not_per_euro(tmp_path, name, cause):
    assert cause in said(read(tmp_path, {f"fx/{name}.csv": "Date,Open,Close\n2024-03-04,0.9,0.8\n"}).problems)
