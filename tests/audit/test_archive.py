"""Export and import, between files."""

from contextlib import closing

import pytest

from indexledger.audit import archive
from indexledger.audit.publication import PACKED
from indexledger.eventlog import topics
from indexledger.eventlog.api import Outgoing
from indexledger.eventlog.sqlite import SqliteLog
from tests.audit import market
from tests.audit.forgery import audited, places, sql
from tests.support.feeds import Desk, indexledger

ROWS = "SELECT topic, offset, key, value FROM records ORDER BY 1, 2"


def test_an_export_has_the_history_and_leaves_out_what_holds_offsets(store, tmp_path, runs):
    with closing(SqliteLog(store)) as log:
        log.send([Outgoing(topic, "key", b"") for topic in topics.PERMANENT if topic not in archive.CHAINED])
    status, out, _ = indexledger("export", tmp_path / "new" / "copy.db", "--store", store)
    assert status == 0 and f"Head hash {runs[1].head_hash}" in out
    left_out = {topics.TICKS, topics.INTRADAY, topics.LEVELS, topics.NOTICES}
    copied = sql(tmp_path / "new" / "copy.db", ROWS)
    assert [row for row in copied if row[0] != PACKED] == [row for row in sql(store, ROWS) if row[0] not in left_out]
    assert {row[2] for row in copied if row[0] == PACKED} == {topics.LEVELS, topics.NOTICES, topics.PUBLISHER_POSITION}
    assert [path.name for path in (tmp_path / "new").iterdir()] == ["copy.db"]
    assert audited(tmp_path / "new" / "copy.db") == audited(store)


def test_a_cut_shows_in_an_export_too(store, tmp_path):
    indexledger("export", tmp_path / "copy.db", "--store", store)
    sql(tmp_path / "copy.db", "DELETE FROM records WHERE rowid = (SELECT max(rowid) FROM records WHERE key = 'two')")
    assert [place[:2] for place in places(audited(tmp_path / "copy.db"))] == [("ledger", "two")]


def test_runs_carry_on_from_an_import(desk, tmp_path, runs):
    desk.run("--to", market.FIRST_RUN, **market.tables())
    restored = Desk(tmp_path / "restored")
    assert indexledger("import", desk.store, "--store", restored.store).status == 0
    carried_on = restored.run(**market.tables())
    assert carried_on.files() == runs[1].files() and carried_on.head_hash == desk.run(**market.tables()).head_hash
    assert audited(restored.store)["verdict"] == "passed"


@pytest.mark.parametrize("command", ["export", "import"])
def test_nothing_is_overwritten(store, runs, command):
    before = store.read_bytes()
    words = (store, "--store", runs[1].store) if command == "export" else (runs[1].store, "--store", store)
    status, _, err = indexledger(command, *words)
    assert status == 2 and "exists already" in err and store.read_bytes() == before


@pytest.mark.parametrize("command", ["export", "import"])
def test_a_copy_does_not_launder_damage(store, tmp_path, command):
    sql(store, "DELETE FROM records WHERE rowid = (SELECT max(rowid) FROM records)")
    words = (tmp_path / "copy", "--store", store) if command == "export" else (store, "--store", tmp_path / "copy")
    status, _, err = indexledger(command, *words)
    assert status == 1 and "two ledger event" in err and list(tmp_path.iterdir()) == [store]


def test_an_export_that_fails_leaves_nothing(store, tmp_path, monkeypatch):
    def disk_full(*_):
        raise OSError("No space left on device")

    monkeypatch.setattr(archive, "set_record_counts", disk_full)
    status, _, err = indexledger("export", tmp_path / "copy.db", "--store", store)
    assert status == 2 and "No space" in err and list(tmp_path.iterdir()) == [store]
