"""The store itself: damage, interrupted runs, and that an audit only reads."""

import json
import random
import shutil
from contextlib import closing

import pytest

from indexledger.audit import audit
from indexledger.eventlog.api import Commit, Outgoing
from indexledger.eventlog.sqlite import SqliteLog
from indexledger.eventlog.topics import INTRADAY, NOTICE_STATUS, PUBLISHER_POSITION
from indexledger.v1.publisher_pb2 import PublisherPosition
from tests.audit import market
from tests.audit.forgery import Forgery, audited, messages, places, sql
from tests.support.cases import action
from tests.support.feeds import indexledger


def test_a_missing_store_is_refused_and_not_made(tmp_path):
    status, _, err = indexledger("audit", "--store", tmp_path / "absent")
    assert (status, list(tmp_path.iterdir())) == (2, []) and "there is no store at" in err


def test_an_audit_writes_nothing(store, tmp_path):
    before = store.read_bytes(), store.stat().st_mtime_ns
    store.chmod(0o444)
    assert audited(store)["status"] == 0
    assert (store.read_bytes(), store.stat().st_mtime_ns) == before and list(tmp_path.iterdir()) == [store]


def test_an_audit_needs_no_right_to_write(store):
    """The superuser can write to a read-only file, so here SQLite itself refuses."""
    with closing(SqliteLog(store)) as log:
        log.query("PRAGMA query_only = ON")
        assert audit(log).passed


def test_a_byte_changed_in_the_file_is_traced_to_its_event(store, forgery):
    event = forgery.event("one", "close", "2024-02-22")
    level = event.close.levels[1].unrounded.encode()
    store.write_bytes(store.read_bytes().replace(level, b"9" + level[1:]))
    report = audited(store)
    assert set(places(report)) == {("store", "", 0), ("ledger", "one", event.sequence)}
    assert "does not match its checksum" in messages(report) and "levels[ONEGR] is 9" in messages(report)


def test_a_damaged_snapshot(store):
    sql(store, "UPDATE snapshots SET value = substr(value, 2) WHERE name = 'calculator'")
    report = audited(store)
    assert places(report) == [("snapshot", "", 0)] and report["recalculated"]["levels"] == 90


def test_records_outside_the_chains_are_checked_too(store):
    with closing(SqliteLog(store)) as log:
        log.send([Outgoing(NOTICE_STATUS, key, b"status") for key in "abc"])
    sql(store, "DELETE FROM records WHERE key = 'a'")
    sql(store, "UPDATE records SET value = x'00' WHERE key = 'c'")
    assert messages(audited(store)).splitlines() == [
        f"record 2 of {NOTICE_STATUS} does not match its checksum",
        f"record 0 of {NOTICE_STATUS} is missing",
    ]


@pytest.mark.parametrize(
    "spoil",
    [
        lambda data: b"",
        lambda data: b"date,id,close\n" * 100,
        lambda data: data[:50],
        lambda data: data[: len(data) // 2],
        lambda data: data[:68] + bytes(4) + data[72:],
        lambda data: data[:32768] + bytes(32768) + data[65536:],
        lambda data: data.replace(b"CREATE TABLE streams", b"CREATE T\xffBLE streams"),
    ],
    ids=["emptied", "another file", "no header", "cut", "another application", "a page of zeros", "schema"],
)
def test_a_damaged_file_gets_a_message(store, spoil):
    store.write_bytes(spoil(store.read_bytes()))
    status, out, err = indexledger("audit", "--store", store)
    assert (status, err) == (1, "") and "AUDIT FAILED" in out and "passed" not in out


@pytest.mark.parametrize("statement", ["DROP TABLE records", "DROP TABLE streams", "DELETE FROM records"])
def test_a_gutted_database_gets_a_message(store, statement):
    sql(store, statement)
    assert audited(store)["status"] == 1


def test_no_flipped_byte_changes_a_record_unnoticed(store, runs):
    sound, everything = store.read_bytes(), "SELECT * FROM records ORDER BY 1, 2"
    chance, failed = random.Random(4), 0
    used = [at for at, byte in enumerate(sound) if byte]
    page_headers = [page + at for page in range(0, len(sound), 32768) for at in range(24)]
    for at in [*chance.sample(used, 15), *chance.sample(page_headers, 10)]:
        store.write_bytes(sound[:at] + bytes([sound[at] ^ 1 << chance.randrange(8)]) + sound[at + 1 :])
        if audited(store)["status"]:
            failed += 1
        else:
            assert sql(store, everything) == sql(runs[1].store, everything), at
    assert failed > 15


def test_a_run_killed_at_any_commit_is_behind_and_not_cut(desk, monkeypatch, runs):
    copies, append = [], SqliteLog.append

    def append_and_copy(log, commit):
        append(log, commit)
        if log.path.exists():
            copies.append(shutil.copy(log.path, desk.folder / f"killed{len(copies)}"))

    monkeypatch.setattr("indexledger.calculator.service._COMMIT_BYTES", 6000)
    with monkeypatch.context() as patch:
        patch.setattr(SqliteLog, "append", append_and_copy)
        desk.run("--to", market.FIRST_RUN, **market.tables())
        desk.run("--restate", "wrong dividend", **market.tables(dividend="0.7"))
    reports = [audited(each) for each in copies]
    assert [each["findings"] for each in reports] == [[]] * len(copies)
    verdicts = [each["verdict"] for each in reports]
    assert verdicts.count("behind") > 6 and verdicts[0] == "behind" and verdicts[-1] == "passed"
    status, out, _ = indexledger("audit", "--store", copies[0])
    assert status == 0 and "behind the journal" in out and "one has yet to write" in out


def test_strict_refuses_a_ledger_that_is_behind(store, forgery):
    assert audited(store, "--strict")["status"] == 0
    del forgery.ledger["one"][-2:]
    lenient = audited(forgery.save())
    status, out, err = indexledger("audit", "--store", store, "--strict", "--json")
    assert (lenient["status"], lenient["verdict"]) == (0, "behind")
    assert status == 1 and "behind the journal" in err and json.loads(out) | {"status": 0} == lenient


def test_what_the_publisher_has_published_shows_a_cut_that_the_counts_do_not(store):
    forgery, head = Forgery(store), audited(store)["families"]["one"]
    del forgery.ledger["one"][-2:]
    assert audited(forgery.save())["verdict"] == "behind"
    position = PublisherPosition(families={"one": {"sequence": head["number"], "hash": bytes.fromhex(head["hash"])}})
    with closing(SqliteLog(store)) as log:
        log.send([Outgoing(PUBLISHER_POSITION, "publisher", position.SerializeToString())])
    report = audited(store)
    assert places(report)[0] == ("ledger", "one", head["number"] - 1) and "publisher has published" in messages(report)


def test_halts_late_launches_and_withdrawn_days_are_no_findings(desk):
    tables = market.tables()
    fatal = [*tables["actions"], action("special_dividend", "A", "2024-03-05", amount=500)]
    early = [row for row in tables["prices"] if row["date"] <= "2024-03-08"]
    steps = [
        (("--index", "ONE"), 3, tables | {"actions": fatal}),
        (("--index", "ONE", "--replace"), 0, tables),
        ((), 0, tables),
        (("--replace", "--restate", "closes sent in error"), 0, tables | {"prices": early}),
        (("--from", "2024-02-14", "--restate", "later start"), 0, tables),
    ]
    for options, status, given in steps:
        desk.run(*options, status=status, **given)
        report = audited(desk.store)
        assert (report["verdict"], report["findings"]) == ("passed", []), options
    assert [each["reason"] for each in report["restatements"]] == ["closes sent in error", "later start"]


def test_the_live_calculator_is_not_taken_for_a_family(store):
    with closing(SqliteLog(store)) as log:
        for stream in ("calculator._live", "calculator._live.one"):
            log.claim(stream)
            log.append(Commit(stream, [Outgoing(INTRADAY, "progress", b"")]))
    assert audited(store)["verdict"] == "passed"
