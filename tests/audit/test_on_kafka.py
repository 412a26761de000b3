"""Audit, restatement, export and import on a real broker."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from indexledger.audit import archive, audit
from indexledger.audit.consistent_view import ConsistentView
from indexledger.eventlog import topics
from indexledger.eventlog.api import LogError, Outgoing
from indexledger.eventlog.kafka.log import KafkaLog
from indexledger.eventlog.kafka.writer import StreamWriter, Writer
from indexledger.eventlog.sqlite import SqliteLog
from tests.audit import market
from tests.audit.forgery import audited, places
from tests.support.api import eventually
from tests.support.feeds import Desk, indexledger
from tests.support.stack import SERVICES, Stack


def contents(log):
    return {topic: [(each.key, each.value) for each in log.read(topic)] for topic in archive.COPIED_TOPICS}


@pytest.mark.slow
def test_the_services_carry_on_from_an_import_restate_and_are_exported(broker, desk, tmp_path):
    wrong, right = market.tables(dividend="0.7"), market.tables()
    desk.run("--to", market.FIRST_RUN, **wrong)
    stack, cluster = Stack(broker, tmp_path / "stack"), Desk(tmp_path / "cluster")
    cluster.store = stack.url
    assert indexledger("import", desk.store, "--store", stack.url).status == 0
    for name in SERVICES:
        stack.add(name)
    seen, done = [], threading.Event()

    def audit_meanwhile():
        with closing(KafkaLog.open(stack.url)) as log:
            while not seen or not done.wait(0.05):
                seen.append(audit(log))
                archive.copy_to_file(log, tmp_path / f"export{len(seen)}")

    try:
        stack.start()
        with ThreadPoolExecutor() as pool:
            auditing = pool.submit(audit_meanwhile)
            try:
                heads = [cluster.run("--to", "2024-03-04", **wrong).head_hash]
                assert "ONEGR" in cluster.run(status=2, **right).err
                restated = cluster.run("--restate", "wrong dividend", **right)
            finally:
                done.set()
            auditing.result()
        # The two reports below count the public records, so the publisher must have finished before the first.
        eventually(lambda: not audited(stack.url)["notes"])
        assert indexledger("export", tmp_path / "archive.db", "--store", stack.url).status == 0
        status, _, err = indexledger("import", desk.store, "--store", stack.url)
        assert status == 2 and "not empty" in err
        report = audited(stack.url, "--head", heads[0])
        # The refused import has fenced nobody.
        assert "Nothing new" in cluster.run("--timeout", 30, **right).out
    finally:
        stack.kill()

    assert heads == [desk.run("--to", "2024-03-04", **wrong).head_hash]
    assert restated.head_hash == desk.run("--restate", "wrong dividend", **right).head_hash
    assert restated.files() == desk.fresh(**right).files()
    assert (report["verdict"], report["head_hash"]) == ("passed", restated.head_hash)
    assert report["published"]["levels"] > 90
    assert audited(tmp_path / "archive.db", "--head", heads[0]) == report
    assert [each.findings for each in seen] == [()] * len(seen)
    assert {audited(tmp_path / f"export{number + 1}")["status"] for number in range(0, len(seen), 2)} == {0}


def test_an_interrupted_import_is_finished_by_a_retry_and_then_refused(store, kafka_url, kafka_log, monkeypatch):
    append, left = KafkaLog.append, []

    def fail_when_none_are_left(log, commit):
        if not left:
            raise LogError("the broker has gone")
        append(log, commit)
        left.pop()

    monkeypatch.setattr(archive, "_COMMIT_BYTES", 8000)
    monkeypatch.setattr(KafkaLog, "append", fail_when_none_are_left)
    statuses = []
    while 0 not in statuses:
        left[:] = [1, 1, 1]
        statuses.append(indexledger("import", store, "--store", kafka_url).status)
        assert len(statuses) < 9
    assert statuses[:2] == [2, 2]
    with closing(SqliteLog(store)) as source:
        assert contents(kafka_log) == contents(source)
    assert "this very history already" in indexledger("import", store, "--store", kafka_url).err


def test_a_forged_cluster_fails_and_is_exported_as_evidence(forgery, kafka_url, kafka_log, tmp_path):
    event = forgery.event("two", "close", "2024-02-22")
    event.close.levels[0].unrounded = "1234.5"
    kafka_log.send([Outgoing(*record) for record in forgery.records()])
    status, _, err = indexledger("export", tmp_path / "evidence.db", "--store", kafka_url)
    assert status == 1 and "holds it as it is" in err
    for store in (kafka_url, tmp_path / "evidence.db"):
        assert set(places(audited(store))) == {("ledger", "two", event.sequence)}


def test_an_extent_never_ends_inside_a_commit(kafka_log, monkeypatch):
    with closing(StreamWriter(kafka_log.cluster, "calculator.one")) as writer:
        writer._producer.begin_transaction()
        Writer._write(writer, [Outgoing(topics.LEDGER, "one", b"first half")])
        read = kafka_log.read

        def finish_the_commit_and_read(*arguments):
            monkeypatch.undo()
            Writer._write(writer, [Outgoing(topics.LEDGER, "one", b"second half")])
            writer._producer.commit_transaction()
            return read(*arguments)

        monkeypatch.setattr(kafka_log, "read", finish_the_commit_and_read)
        extent = ConsistentView(kafka_log, [topics.LEDGER])
    kafka_log.send([Outgoing(topics.LEDGER, "one", b"later")])
    assert [record.value for record in extent.read(topics.LEDGER)] == [b"first half", b"second half"]
