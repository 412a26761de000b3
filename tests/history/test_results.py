import csv

import pytest

from indexledger.methodology.model import events as ev
from indexledger.projections import History
from indexledger.projections.memory import MemorySource
from indexledger.results.csv_files import cell, level_cells, write_csv
from indexledger.results.result_files import write_results
from tests.support import ledgers
from tests.support.ledgers import day


def files(ledger, out, **options):
    write_results(History(MemorySource(ledger.values)), out, **options)
    return {path.name: path.read_text() for path in out.iterdir()}


def test_the_files_of_a_small_ledger(tmp_path):
    written = files(ledgers.fresh(), tmp_path)
    levels = written["levels.csv"].splitlines()
    assert levels[:3] == [
        "date,series,level,unrounded",
        "2024-03-04,IX,100.00,100.0000000000",
        "2024-03-04,IXGR,100.00,100.0000000000",
    ]
    assert [line.split(",")[2] for line in levels[1::2]] == ["100.00", "110.00", "120.00", *["160.00"] * 3, "200.00"]
    assert written["divisors.csv"] == (
        "date,index,timing,reason,id,old,new\n"
        "2024-03-06,IX,before_open,special_dividend,B,10,9\n"
        "2024-03-11,IX,after_close,review,,9,18\n"
    )
    assert written["compositions.csv"] == (
        "date,index,id,shares,free_float,capping,weight\n"
        "2024-03-04,IX,A,10,1,1,0.600000000000000\n"
        "2024-03-04,IX,B,20,1,1,0.400000000000000\n"
        "2024-03-11,IX,A,40,1,1,0.750000000000000\n"
        "2024-03-11,IX,C,30,1,1,0.250000000000000\n"
        "2024-03-12,IX,A,40,1,1,0.600000000000000\n"
        "2024-03-12,IX,C,30,1,1,0.400000000000000\n"
    )
    assert written["reviews.csv"].splitlines()[2] == "2024-03-05,2024-03-11,quarterly,IX,C,IX,,2,added,"
    assert written["warnings.csv"].splitlines()[1:] == [
        '2024-03-06,IX,price_move,B,"B moved 24%, unexplained",2024-03-06,IX'
    ]
    assert len(written) == 5


def test_a_restated_ledger_gives_the_bytes_of_a_fresh_one(tmp_path):
    assert files(ledgers.restated(), tmp_path / "a") == files(ledgers.fresh(), tmp_path / "b")


def test_through_and_indices_narrow_the_files(tmp_path):
    ledger = ledgers.fresh()
    ledgers.start(ledger, "AA")
    ledger.reach(12)
    assert files(ledger, tmp_path)["levels.csv"].splitlines()[1].startswith("2024-03-04,AA,")
    written = files(ledger, tmp_path, indices=["IX", "UNSTARTED"], through=day(9))
    assert ",AA" not in "".join(written.values())
    assert written["levels.csv"].splitlines()[-1].startswith("2024-03-08,IXGR,")
    assert written["compositions.csv"].splitlines()[-1] == "2024-03-08,IX,B,20,1,1,0.250000000000000"
    assert files(ledger, tmp_path, through=day(1))["compositions.csv"].count("\n") == 1


def test_one_adjustment_with_several_causes_is_one_row(tmp_path):
    ledger = ledgers.Ledger()
    ledgers.start(ledger)
    ledger.add(4, "IX", ledgers.adjustment(ev.AFTER_CLOSE, "takeover", "1E+1", "4E-7", {}, ["B", "A", "B"]))
    ledger.reach(4)
    row = files(ledger, tmp_path)["divisors.csv"].splitlines()[1]
    assert row == "2024-03-04,IX,after_close,takeover,B A,10,0.0000004"


@pytest.mark.parametrize(
    ("unrounded", "cells"),
    [
        ("1E+3", "1000.00,1000.0000000000"),
        ("2.345", "2.35,2.3450000000"),
        ("1.5000000000000", "1.50,1.5000000000"),
        ("0.004999999999999999999999999999999999", "0.00,0.004999999999999999999999999999999999"),
    ],
)
def test_levels_are_plain_and_rounded_half_up(unrounded, cells):
    assert level_cells(unrounded) == cells


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1", " =1", '=HYPERLINK("a","b")', "\uff1d1"])
def test_a_formula_stays_text(text):
    assert next(csv.reader([cell(text)])) == [f"'{text}"]


def test_an_id_is_guarded_in_the_files(tmp_path):
    ledger = ledgers.Ledger()
    ledgers.start(ledger, listing="=A;1")
    ledger.reach(4)
    assert files(ledger, tmp_path)["compositions.csv"].splitlines()[1].startswith('2024-03-04,IX,"\'=A;1",10,')


def test_a_file_is_replaced_whole_or_not_at_all(tmp_path):
    def failing():
        yield from ["new"] * 2500
        raise OSError("no space left")

    write_csv(tmp_path / "a.csv", "n", map(str, range(2500)))
    with pytest.raises(OSError, match="no space"):
        write_csv(tmp_path / "a.csv", "n", failing())
    assert [path.read_text().split("\n") for path in tmp_path.iterdir()] == [["n", *map(str, range(2500)), ""]]
