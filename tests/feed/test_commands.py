import csv
from decimal import Decimal as D

import pytest

from indexledger.cli.main import main
from tests.feed.feeds import accepted, column, in_french, write
from tests.support.shared import shared

SMALLEST_INDEX = (
    'code = "MYEW"\nname = "Mine"\nbase_date = 2011-01-03\nbase_value = 1000\n[weighting]\nscheme = "equal"\n'
)


def levels(feed, *options):
    out = feed.with_name(feed.name + "-out")
    assert main(["run", str(feed), "--store", f"{out}.store", "--out", str(out), *options]) == 0
    with (out / "levels.csv").open() as file:
        return list(csv.DictReader(file))


def test_the_template_runs_as_it_is_and_is_never_overwritten(tmp_path, capsys):
    feed = tmp_path / "feed"
    assert main(["init", str(feed)]) == 0
    assert "simulated" in capsys.readouterr().out
    last = {row["series"]: D(row["level"]) for row in levels(feed) if row["date"] == "2024-06-28"}
    assert 900 < last["MYEW"] < last["MYEWNR"] < last["MYEWGR"]
    (feed / "prices.csv").write_text("mine")
    assert main(["init", str(feed)]) == 2
    assert (feed / "prices.csv").read_text() == "mine"


def test_check_says_how_files_read_and_what_can_start_and_writes_nothing(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(
        tmp_path, {"prices.csv": "Date;A;B\n03/01/2011;10,5;20\n04/01/2011;11;21\n", "indices/a.toml": SMALLEST_INDEX}
    )
    before = sorted(tmp_path.rglob("*"))
    assert main(["check", "."]) == 2
    assert "--dates dmy" in capsys.readouterr().out
    assert main(["check", ".", "--dates", "dmy"]) == 0
    out = capsys.readouterr().out
    assert (
        "prices.csv: 4 rows; semicolons; wide, a column for each of 2 listings; decimal commas; dates with "
        "the day first" in out
    )
    assert "Can start: MYEW\n" in out
    assert "PX1 cannot start" in out
    assert sorted(tmp_path.rglob("*")) == before


def test_check_lists_the_problems_of_files_ticks_and_cross_references_together(tmp_path, capsys):
    files = {
        "prices.csv": "date,id,close\n2011-01-03,A,1\n2011-01-04,A,x\n",
        "actions.csv": "action_id,id,type,date,amount\nD1,Z,dividend,2011-01-04,1\n",
        "ticks.csv": "time,id,price\n2011-01-04T09:00:00,A,0\n",
    }
    assert main(["check", str(write(tmp_path, files))]) == 2
    out = capsys.readouterr().out
    for place in ("prices.csv, row 3, column close", "actions.csv, row 2, column id", "ticks.csv, row 2, column price"):
        assert out.count(place) == 1


@pytest.mark.parametrize(
    ("name", "listing", "day", "close"),
    [
        ("bloomberg_cac40_wide.csv", "OR FP Equity", "2015-01-02", "137.4"),
        ("euronext FNAC DARTY_historical_price.csv", "FR0011476928", "2025-12-31", "28.95"),
        ("euronext_BOUYGUES_resaved.csv", "euronext_BOUYGUES_resaved", "2026-01-15", "45.39"),
        ("Euronext_Equities_2025-08-19.csv", "FR0013341781", "2025-08-19", "9.91"),
        ("abcbourse_Cotations20220331.txt", "FR0000120404", "2022-03-31", "29.23"),
        ("WLN.PA.csv", "WLN.PA", "2014-06-30", "16.6"),
        ("yfinance_three_row_header.csv", "^FCHI", "2025-09-08", "7734.84"),
    ],
)
def test_a_real_download(tmp_path, name, listing, day, close):
    submission = accepted(tmp_path, {f"prices/{name}": shared(f"data/downloads/{name}").read_bytes()})
    assert column(submission)[listing, day] == close
    if "FNAC" in name:
        assert column(submission, "volume")[listing, day] == "5913"


@pytest.mark.parametrize("name", ["eurofxref.csv", "eurofxref-hist.csv"])
def test_the_ecbs_real_files(tmp_path, name):
    rates = accepted(tmp_path, {"fx.csv": shared(f"data/downloads/{name}").read_bytes()}).tables.fx
    assert [each.ecb_rate for each in rates if (each.currency, str(each.date)) == ("USD", "2026-04-13")] == [
        D("1.1684")
    ]


def test_a_bloomberg_download_gives_ten_years_of_levels(tmp_path):
    download = shared("data/downloads/bloomberg_cac40_wide.csv")
    rows = levels(write(tmp_path / "feed", {"prices.csv": download.read_bytes(), "indices/a.toml": SMALLEST_INDEX}))
    assert (rows[0]["date"], rows[0]["level"], rows[-1]["date"]) == ("2011-01-03", "1000.00", "2020-10-23")
    assert 2500 < len(rows) < 2520
    # On its second day an equal-weight index has moved by the mean of its members' returns.
    closes = {line[:10]: line.replace(",", ".").split(";")[1:] for line in download.read_text().splitlines()}
    returns = [
        D(new) / D(old) for old, new in zip(closes["03/01/2011"], closes["04/01/2011"], strict=True) if old != "#N/A"
    ]
    assert abs(D(rows[1]["unrounded"]) - 1000 * sum(returns) / len(returns)) < D("0.001")


def test_the_real_cac_40_saved_by_a_french_spreadsheet_gives_the_same_levels(tmp_path):
    clean = {path.name: path.read_text() for path in shared("data/cac40-2023q1/feed").iterdir()}
    french = {name: in_french(text).encode("cp1252") for name, text in clean.items()}
    assert b"01/12/2022;PX1;6753,97\r\n" in french["start.csv"]
    expected = levels(write(tmp_path / "clean", clean), "--index", "PX1", "--no-reviews")
    assert sum(row["series"] == "PX1" for row in expected) == 76
    assert levels(write(tmp_path / "french", french), "--index", "PX1", "--no-reviews") == expected


def test_a_listing_under_its_ticker_and_its_isin_has_one_history_and_one_split(tmp_path):
    files = {
        "indices/a.toml": SMALLEST_INDEX,
        "instruments.csv": "id,isin,aliases\nA,FR0000000010,A FP Equity\n",
        "prices/old.csv": "Date,A FP Equity,B\n2011-01-03,10,50\n2011-01-04,12,50\n",
        "prices/new.csv": "isin,date,close\nFR0000000010,2011-01-05,7\n",
        "actions.csv": "action_id,id,type,date,new,old\nS1,FR0000000010,split,2011-01-05,2,1\n",
    }
    assert [row["level"] for row in levels(write(tmp_path / "feed", files))] == ["1000.00", "1100.00", "1200.00"]
