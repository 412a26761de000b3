from indexledger.methodology.model import events as ev
from indexledger.projections import History
from indexledger.projections.memory import MemorySource
from indexledger.results.daily_files import StartOfDay, write_daily_files
from tests.support import ledgers
from tests.support.ledgers import day


def files(out, through=None, next_open=None):
    write_daily_files(History(MemorySource(ledgers.fresh().values)), out, through=through, next_open=next_open)
    return {f"{path.parent.name[-2:]}/{path.stem}": path.read_text().splitlines()[1:] for path in out.glob("*/*")}


def test_a_close_and_the_open_after_its_night(tmp_path):
    written = files(tmp_path, day(5))
    assert written["05/close_index"][1] == "2024-03-05,IX,IXGR,110.00,110.0000000000,10,1100,2"
    assert written["05/close_constituents"][0] == "2024-03-05,IX,A,10,1,1,EUR,70,1,70,0.636363636363636"
    assert written["05/close_pending"] == written["05/open_adjustments"] == []
    assert written["06/open_index"] == ["2024-03-06,IX,110.00,110.0000000000,9,990,2"]
    assert written["06/open_constituents"][1] == "2024-03-06,IX,B,20,1,1,,,,14.5,0.292929292929293"
    assert written["06/open_adjustments"] == [
        "2024-03-06,IX,before_open,split,A,ref-A,10,10",
        "2024-03-06,IX,before_open,special_dividend,B,ref-B,10,9",
    ]
    assert "06/close_index" not in written


def test_a_review_is_pending_and_then_one_of_the_nights_adjustments(tmp_path):
    assert files(tmp_path, day(8))["08/close_pending"][1] == "2024-03-08,IX,2024-03-11,C,30,1,1,24,0.250000000000000"
    written = files(tmp_path, day(11))
    assert [
        [row.split(",")[2] for row in written[name]] for name in ("11/close_constituents", "12/open_constituents")
    ] == [
        ["A", "B"],
        ["A", "C"],
    ]
    assert written["12/open_adjustments"] == ["2024-03-12,IX,after_close,review,,,9,18"]


def test_the_next_open_needs_its_night(tmp_path):
    assert max(files(tmp_path)).startswith("12/")
    night = StartOfDay(day(13), [ledgers.adjustment(ev.BEFORE_OPEN, "split", 18, 18, {"A": (80, 27)}, ["A"])])
    written = files(tmp_path, next_open={"IX": night})
    assert written["13/open_index"] == ["2024-03-13,IX,200.00,200.0000000000,18,3600,2"]
    assert written["13/open_constituents"] == [
        "2024-03-13,IX,A,80,1,1,,,,27,0.600000000000000",
        "2024-03-13,IX,C,30,1,1,USD,60,1.25,48,0.400000000000000",
    ]


def test_an_index_that_lags_or_has_ended_takes_no_rows_from_the_others(tmp_path):
    def indices(ledger, out):
        write_daily_files(History(MemorySource(ledger.values)), out)
        found = out.glob("*/close_constituents.csv")
        return {
            path.parent.name[-2:]: [row.split(",")[1] for row in path.read_text().splitlines()[1:]] for path in found
        }

    ledger = ledgers.fresh()
    ledgers.start(ledger, "AA", "E")
    ledger.reach(4, "E", halted_on=day(5))
    assert indices(ledger, tmp_path / "halted") == {"04": ["AA", "AA", "IX", "IX"], "12": ["IX", "IX"]}
    ledger.add(4, "AA", ev.Ended("over"), "E")
    ledger.reach(12, "E")
    assert indices(ledger, tmp_path / "ended") == {"12": ["IX", "IX"]}
