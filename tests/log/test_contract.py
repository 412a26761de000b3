"""What every back end of the log must do."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from hashlib import sha256

import pytest

from indexledger.eventlog.api import Commit, Fenced, LogError, Outgoing
from indexledger.eventlog.kafka.log import KafkaLog
from indexledger.eventlog.sqlite import SqliteLog
from indexledger.eventlog.topics import JOURNAL, LEDGER, RECEIPTS, SUBMISSIONS, TICKS
from tests.log.clients import values, write


@pytest.fixture(params=["sqlite", pytest.param("kafka", marks=pytest.mark.kafka)])
def connect(request, tmp_path):
    """Each call opens the same log anew, as another process would."""
    url = request.getfixturevalue("kafka_url") if request.param == "kafka" else None
    with ExitStack() as logs:
        yield lambda: logs.enter_context(closing(KafkaLog.open(url) if url else SqliteLog(tmp_path / "store")))


def test_a_commit_reaches_each_of_its_topics_in_order_and_outlives_the_writer(connect):
    log = connect()
    assert values(log) == []
    log.claim("a")
    log.append(Commit("a", []))
    mixed = [(JOURNAL, "clé", b"\x00\xff"), (LEDGER, "", b""), (RECEIPTS, "r", b"r"), (JOURNAL, "k", b"2")]
    log.append(Commit("a", [Outgoing(*record) for record in mixed]))
    assert values(log, RECEIPTS) == [b"r"]
    log.close()
    later = connect()
    found = [(record.topic, record.key, record.value) for topic in (JOURNAL, LEDGER) for record in later.read(topic)]
    assert found == [mixed[0], mixed[3], mixed[1]]


def test_a_read_starts_at_any_offset_in_any_order(connect):
    log = connect()
    log.claim("a")
    for batch in ([b"0", b"1"], [b"2"], [b"3", b"4", b"5"]):
        write(log, "a", *batch)
    records = list(log.read(LEDGER))
    assert [record.value for record in records] == [b"0", b"1", b"2", b"3", b"4", b"5"]
    assert sorted({record.offset for record in records}) == [record.offset for record in records]
    last = records[-1].offset
    assert log.end(LEDGER) > last
    for start in [*range(last + 4), *reversed(range(last + 4)), 10_000]:
        assert list(log.read(LEDGER, start)) == [record for record in records if record.offset >= start]
    assert values(log, start=10_000, wait=0.05) == []


def test_reads_may_be_abandoned_or_interleaved(connect):
    log = connect()
    log.claim("a")
    write(log, "a", b"0", b"1", b"2")
    first = next(iter(log.read(LEDGER)))
    assert values(log, start=first.offset + 1) == [b"1", b"2"]
    pairs = zip(log.read(LEDGER), log.read(LEDGER, first.offset + 1), strict=False)
    assert [(one.value, other.value) for one, other in pairs] == [(b"0", b"1"), (b"1", b"2")]


def test_a_read_waits_for_another_writer(connect):
    reader, writer = connect(), connect()
    writer.claim("a")
    assert values(reader, wait=0.05) == []
    threading.Timer(0.2, write, (writer, "a", b"late")).start()
    assert values(reader, wait=60) == [b"late"]


def test_sending_needs_no_claim(connect):
    log = connect()
    log.send([])
    for topic in (SUBMISSIONS, TICKS):
        log.send([Outgoing(topic, "k", b"%d" % n) for n in range(500)])
        assert values(log, topic) == [b"%d" % n for n in range(500)]


def test_appending_needs_a_claim(connect):
    log = connect()
    with pytest.raises(LogError):
        write(log, "a", b"unclaimed")
    assert values(log) == []


def test_a_later_claimant_fences_the_earlier_for_good_and_on_that_stream_only(connect):
    old, new = connect(), connect()
    old.claim("a")
    old.claim("b")
    write(old, "a", b"old")
    new.claim("a")
    assert values(new) == [b"old"]
    write(new, "a", b"new")
    for _ in range(2):
        with pytest.raises(Fenced):
            old.append(Commit("a", [Outgoing(JOURNAL, "a", b"stale"), Outgoing(LEDGER, "a", b"stale")]))
    write(old, "b", b"other")
    write(new, "a", b"newer")
    assert (values(new), values(new, JOURNAL)) == ([b"old", b"new", b"other", b"newer"], [])

    old.claim("a")
    write(old, "a", b"back")
    with pytest.raises(Fenced):
        write(new, "a", b"stale")


def test_threads_share_one_log(connect):
    log = connect()

    def work(stream):
        log.claim(stream)
        seen, start = [], 0
        for number in range(10):
            write(log, stream, b"%d" % number)
            for record in log.read(LEDGER, start):
                start = record.offset + 1
                seen += [record.value] if record.key == stream else []
        return seen

    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(work, "abcd")) == [[b"%d" % number for number in range(10)]] * 4


@pytest.mark.slow
def test_a_commit_of_150_megabytes_with_records_of_16(connect):
    log = connect()
    log.claim("a")
    written = [bytes([n]) * (16 << 20) for n in range(2)] + [b"%08d" % n * 5000 for n in range(3000)]
    write(log, "a", *written)
    assert [sha256(record.value).digest() for record in log.read(LEDGER)] == [sha256(each).digest() for each in written]
