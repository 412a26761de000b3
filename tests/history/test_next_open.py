"""The open files that are written in the evening, against those from the ledger a day later."""

import datetime as dt
from contextlib import closing

import pytest

from indexledger.cli.main import main
from indexledger.eventlog import topics
from indexledger.eventlog.sqlite import SqliteLog
from indexledger.host.start_of_day import next_start_of_day
from indexledger.projections import History
from indexledger.results.daily_files import write_daily_files

DAYS = [day for day in (dt.date(2024, 1, 2) + dt.timedelta(n) for n in range(39)) if day.weekday() < 5]
EVENING, MORNING = DAYS[-2:]
FEED = {
    "prices.csv": "date,id,close\n" + "".join(f"{day},A,50\n{day},B,20\n" for day in DAYS),
    "actions.csv": f"action_id,id,type,date,amount\nx1,A,special_dividend,{MORNING},10\n",
    "indices/own.toml": (
        'code = "OWN"\nname = "Own"\nbase_date = 2024-01-02\nbase_value = 1000\n[weighting]\nscheme = "equal"\n'
    ),
}


@pytest.mark.parametrize("with_snapshots", [True, False])
def test_the_evenings_files_are_those_of_the_morning(tmp_path, with_snapshots):
    (tmp_path / "feed/indices").mkdir(parents=True)
    for name, text in FEED.items():
        (tmp_path / "feed" / name).write_text(text)
    store = tmp_path / "store"
    run = ["run", str(tmp_path / "feed"), "--store", str(store), "--index", "OWN", "--to"]
    assert main([*run, str(EVENING)]) == 0
    before = store.read_bytes()
    with closing(SqliteLog(store)) as log:
        snapshots, position = log if with_snapshots else None, log.end(topics.JOURNAL)
        write_daily_files(
            History.load(log), tmp_path / "evening", next_open=next_start_of_day(log, snapshots, position)
        )
        assert next_start_of_day(log, snapshots, position - 1) == {}
    assert store.read_bytes() == before
    assert main([*run, str(MORNING), "--out", str(tmp_path / "out")]) == 0
    evening, morning = (
        {path.name: path.read_text() for path in (tmp_path / folder / str(MORNING)).glob("open_*")}
        for folder in ("evening", "out/daily")
    )
    assert evening == morning
    # Each company is worth 500 million, and A pays out a fifth of its price.
    assert evening["open_adjustments.csv"].endswith(",OWN,before_open,special_dividend,A,x1,1000000,900000\n")
