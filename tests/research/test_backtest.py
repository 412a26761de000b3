"""`backtest` against `run`, its ways to give a definition, and what it says when something is wrong."""

import datetime as dt
import decimal
import inspect
import os
import subprocess
import sys
import tomllib

import pandas as pd
import polars as pl
import pytest

from indexledger.feed.files import TABLES
from indexledger.research import BacktestError, BacktestWarning, backtest
from tests.support.cases import steady
from tests.support.feeds import SMALLEST_INDEX, grid
from tests.support.shared import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::indexledger.research.BacktestWarning")

INDEX = SMALLEST_INDEX.format("2024-01-02")
PRICES = pd.DataFrame(
    {"AAA": [10, 11, 12, 13], "BBB": [20, 21, 22, 23]}, pd.date_range("2024-01-02", periods=4), dtype=float
)
# Half of each listing's growth.
LEVELS = [1000, 1075, 1150, 1225]


def refusal(*arguments, **keywords):
    with pytest.raises(BacktestError) as raised:
        backtest(*arguments, **keywords)
    return raised.value


def places(error):
    return [(each.frame, each.row, each.column) for each in error.problems]


@pytest.mark.parametrize("library", [pd, pl], ids=["pandas", "polars"])
def test_every_digit_is_that_of_the_result_files(template, library):
    frames = {path.stem: library.read_csv(path) for path in template.feed.glob("*.csv")}
    with decimal.localcontext(prec=5, rounding=decimal.ROUND_UP):
        result = backtest(template.feed / "indices/MYEW.toml", **frames)
    for name in ("levels", "compositions", "divisors", "reviews", "warnings", "intraday"):
        rows, exact, frame = template.rows(name), result.exact(name), getattr(result, name)
        assert rows and isinstance(exact, library.DataFrame) and isinstance(frame, library.DataFrame)
        assert list(exact.columns) == list(frame.columns) == list(rows[0])
        for column in rows[0]:
            cells = [cell if isinstance(cell, str) else "" for cell in exact[column]]
            assert cells == [row[column] for row in rows], (name, column)
    assert list(result.levels["unrounded"]) == [float(row["unrounded"]) for row in template.rows("levels")]
    assert str(result.levels["date"][0])[:10] == "2024-01-02"
    assert result.intraday["time"][0] == dt.datetime.fromisoformat(template.rows("intraday")[0]["time"])


def test_there_is_a_keyword_for_each_feed_file():
    assert {"prices", "ticks", "notices", "indices", *TABLES} <= inspect.signature(backtest).parameters.keys()


def test_a_long_history_needs_no_file_no_process_and_no_pandas(tmp_path):
    """It has more days than make `run` start its worker."""
    pl.DataFrame(steady("2023-01-02", "2024-03-28", AAA=10, BBB=20)).write_csv(tmp_path / "prices.csv")
    program = f"""if True:
        import os, sys
        sys.modules["pandas"] = None
        import polars as pl
        from indexledger.research import backtest

        prices, seen = pl.read_csv("prices.csv"), []
        def watch(event, arguments):
            writes = event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)
            on_disk = event == "sqlite3.connect" and arguments[0] != ":memory:"
            if writes or on_disk or event in ("os.fork", "os.posix_spawn", "subprocess.Popen", "os.mkdir"):
                seen.append((event, arguments))
        sys.addaudithook(watch)
        print(backtest({SMALLEST_INDEX.format("2023-01-02")!r}, prices).levels.height > 300, seen)
    """
    command = [sys.executable, "-B", "-W", "ignore", "-c", program]
    assert subprocess.check_output(command, cwd=tmp_path, text=True) == "True []\n"
    assert os.listdir(tmp_path) == ["prices.csv"]


def test_a_definition_is_text_a_path_or_a_dict(tmp_path):
    (path := tmp_path / "mine.toml").write_text(INDEX)
    odd = {"name": 'A "quoted" é\\ name', "base_date": pd.Timestamp("2024-01-02"), "base_value": 1e3, "ends": None}
    for definition in (INDEX, path, str(path), tomllib.loads(INDEX), tomllib.loads(INDEX) | odd):
        result = backtest(definition, PRICES)
        assert list(result.levels["level"]) == LEVELS
    assert result.name == odd["name"]


def test_a_shipped_index_follows_given_weights_from_a_given_level():
    weights = pd.DataFrame({"date": "2024-01-03", "index": "PX1", "id": ["AAA", "BBB"], "weight": [1, 3]})
    start = pd.DataFrame([{"date": "2024-01-03", "series": "PX1", "level": 7000}])
    levels = backtest("PX1", PRICES, constituents=weights, start=start, end="2024-01-04", reviews=False).levels
    assert list(levels.query("series == 'PX1'")["level"]) == [7000, round(7000 * (12 / 11 + 3 * 22 / 21) / 4, 2)]


def test_start_and_end_are_days_and_other_definitions_may_be_referred_to():
    mine = {"code": "MINE", "name": "Mine", "base_date": "2020-01-02", "base_value": 100, "like": "MYEW"}
    result = backtest(mine, PRICES, indices=[INDEX], start=pd.Timestamp("2024-01-03"), end=dt.date(2024, 1, 4))
    assert list(result.levels["level"]) == [100, round(50 * (12 / 11 + 22 / 21), 2)]
    assert "give `start`" in str(refusal(mine, PRICES, indices=[INDEX]))


def test_one_exception_lists_the_problems_by_frame_and_row():
    prices = PRICES.copy()
    prices.iloc[0, 1], prices.iloc[2, 0] = -1, float("inf")
    actions = pl.DataFrame(
        {"action_id": ["A1", "A2"], "id": ["AAA", "ZZZ"], "type": "dividend", "date": "2024-01-04", "amount": 1}
    )
    error = refusal(INDEX, prices, actions=actions)
    assert sorted(places(error)) == [("actions", 1, "id"), ("prices", 0, "BBB"), ("prices", 2, "AAA")]
    assert "prices, row 0, column BBB: " in str(error) and ".csv" not in str(error) and error.partial is None


def test_both_rows_of_a_contradiction_are_counted_from_zero():
    prices = pl.DataFrame({"date": "2024-01-02", "id": ["AAA", "BBB", "AAA"], "close": [10, 20, 11]})
    (problem,) = refusal(INDEX, prices).problems
    assert problem.row == 2 and problem.cause.endswith("11 here, but 10 in row 0")


@pytest.mark.parametrize(
    ("definition", "keywords", "said"),
    [
        (INDEX.replace('"equal"', '"equl"'), {}, "definition: weighting.scheme"),
        ("absent.toml", {}, "definition: cannot be read"),
        ("PX111", {}, "definition: .*PX111"),
        (INDEX, {"end": "soon"}, "end: 'soon' is not a date"),
        (INDEX, {"checks": "lax"}, "warn or strict"),
        (INDEX, {"notices": ["not a message"]}, "notices/0"),
        (INDEX, {"fx": pl.DataFrame({"day": ["2024-01-02"], "rate": [1.1]})}, "fx, column currency: this column is"),
    ],
)
def test_other_mistakes_name_their_place(definition, keywords, said):
    with pytest.raises(BacktestError, match=said):
        backtest(definition, PRICES, **keywords)


def test_what_is_no_frame_is_a_type_error():
    with pytest.raises(TypeError, match="actions must be a pandas or polars frame, not list"):
        backtest(INDEX, PRICES, actions=[])


def test_a_held_day_raises_with_its_row_and_the_days_before_until_it_is_accepted():
    prices = PRICES.copy()
    prices.loc["2024-01-04":, "AAA"] *= 100
    error = refusal(INDEX, prices)
    assert places(error) == [("prices", 2, "")] and "2024-01-04 is held for MYEW: AAA" in str(error)
    assert list(error.partial.levels["level"]) == LEVELS[:2] and "is held" in error.partial._repr_html_()
    with pytest.warns(BacktestWarning, match="AAA"):
        accepted = backtest(INDEX, prices, accept="it did rise")
    assert accepted.levels["level"][2] == 500 * (120 + 1.1)
    assert "it did rise" in " ".join(accepted.warnings["message"])


def test_a_day_that_cannot_be_calculated_or_has_no_closes_raises():
    actions = pd.DataFrame([{"action_id": "A", "id": "AAA", "type": "special_dividend", "date": "2024-01-04"}])
    error = refusal(INDEX, PRICES, actions=actions.assign(amount=11), accept="it is right")
    assert "2024-01-04 cannot be calculated for MYEW" in str(error) and len(error.partial.levels) == 2
    error = refusal(INDEX, PRICES, end="2024-01-31")
    assert "2024-01-08 waits for its closes" in str(error) and len(error.partial.levels) == 4


def test_a_carried_close_and_an_ignored_column_are_said_once():
    prices = pl.DataFrame(grid("date AAA BBB\n 2024-01-02 10 20\n 2024-01-03 - 22\n 2024-01-04 12 22"))
    with pytest.warns(BacktestWarning, match=r"(?s)colour.*2024-01-03 AAA") as said:
        result = backtest(INDEX, prices.with_columns(colour=1))
    assert len(said) == 1 and said[0].filename == __file__
    assert list(result.levels["level"]) == [1000, 1050, 1150] and list(result.warnings["id"]) == ["AAA"]
    assert ("prices", "colour") in [(each.frame, each.column) for each in result.notes]
    assert "2024-01-03 is held" in str(refusal(INDEX, prices, checks="strict"))


@pytest.mark.filterwarnings("error")
def test_a_clean_back_test_says_nothing(capsys):
    assert backtest(INDEX, PRICES, instruments=pd.DataFrame({"id": ["AAA", "BBB"], "currency": "EUR"})).notes == ()
    assert capsys.readouterr() == ("", "")


def test_the_manual_s_example_runs():
    names = {}
    exec((ROOT / "docs/research.md").read_text().split("```python")[1].split("```")[0], names)
    assert list(names["result"].levels["level"]) == LEVELS[:3]
