"""The public records on a real broker, in its export, and after an import."""

from contextlib import closing

import pytest

from indexledger.audit import archive
from indexledger.audit.publication import PACKED
from indexledger.eventlog import topics
from indexledger.eventlog.api import Commit, Outgoing
from indexledger.eventlog.sqlite import SqliteLog
from indexledger.v1.public_pb2 import LevelUpdate
from tests.audit.forgery import audited, messages, sql
from tests.audit.public_forgery import PublicForgery
from tests.audit.test_seals import CONTROL_DAY, LEVEL_DAY, history
from tests.support.feeds import indexledger
from tests.support.publishing import notices, publish, updates

DAY = "2024-02-22"


def exported(store, path):
    status, _, err = indexledger("export", path, "--store", store)
    assert status == 0, err
    return path


@pytest.fixture
def export(store, tmp_path):
    with closing(SqliteLog(store)) as log:
        publish(log)
    return exported(store, tmp_path / "export.db")


def test_forged_public_records_are_located_on_kafka_and_from_its_export(store, kafka_url, kafka_log, tmp_path):
    assert indexledger("import", store, "--store", kafka_url).status == 0
    public = PublicForgery(store)
    public.levels[public.level_at("ONEGR", DAY)].level = "1234.50"
    del public.levels[public.level_at("TWO", "2024-03-05")]
    notice = next(each for each in public.notices if (each.index, each.adjustment.reason) == ("TWO", "split"))
    notice.adjustment.new_divisor = "7"
    # In several transactions, whose markers make the offsets skip.
    records = public.renumber().records()
    kafka_log.claim("publisher")
    for first in range(0, len(records), 25):
        kafka_log.append(Commit("publisher", records[first : first + 25]))
    offsets = [record.offset for record in kafka_log.read(topics.LEVELS)]
    notice_offset = list(kafka_log.read(topics.NOTICES))[notice.sequence - 1].offset
    assert offsets[-1] >= len(offsets)

    report = audited(kafka_url)
    assert [(each["topic"], each["offset"], each["series"], each["date"]) for each in report["findings"]] == [
        (topics.LEVELS, offsets[public.level_at("ONEGR", DAY)], "ONEGR", DAY),
        (topics.NOTICES, notice_offset, "TWO", "2024-02-27"),
        (topics.LEVELS, offsets[public.level_at("TWO", "2024-03-06")], "TWO", "2024-03-05"),
    ]
    assert report["status"] == 1 and audited(exported(kafka_url, tmp_path / "export.db")) == report


def test_after_an_import_the_publisher_sends_everything_once(store, export, kafka_url, kafka_log, tmp_path):
    restored = tmp_path / "restored.db"
    with closing(SqliteLog(store)) as original, closing(SqliteLog(restored)) as file:
        for location, log in ((kafka_url, kafka_log), (restored, file)):
            assert indexledger("import", export, "--store", location).status == 0
            report = audited(location)
            assert (report["verdict"], report["notes"], report["published"]["levels"]) == ("passed", [], 0)
            publish(log)
            assert (updates(log), notices(log)) == (updates(original), notices(original))
            assert audited(location) == audited(store)


def test_an_export_holds_the_public_records_compressed_and_passes_them_on(store, export, tmp_path):
    size = "SELECT sum(length(value)) FROM records WHERE topic IN (?, ?)"
    assert sql(export, size, topics.LEVELS, topics.NOTICES) == [(None,)]
    assert sql(export, size, PACKED, "")[0][0] < sql(store, size, topics.LEVELS, topics.NOTICES)[0][0] / 2
    report = audited(exported(export, tmp_path / "again.db"))
    assert report["published"]["levels"] == 90 and report == audited(store)


def test_a_block_that_cannot_be_unpacked_is_a_finding(export):
    with closing(SqliteLog(export)) as log:
        log.send([Outgoing(PACKED, topics.LEVELS, b"not compressed")])
    report = audited(export)
    assert report["status"] == 1 and f"of {PACKED} cannot be unpacked" in messages(report)


@pytest.fixture(scope="module")
def live_history(tmp_path_factory):
    """Three sealed sessions, by topic."""
    with closing(SqliteLog(None)) as log:
        history(tmp_path_factory.mktemp("live"), log)
        return {topic: list(log.read(topic)) for topic in (*topics.PERMANENT, *topics.COMPACTED)}


def audit_of_export(records, path):
    with closing(SqliteLog(None)) as log:
        log.send([Outgoing(each.topic, each.key, each.value) for topic in records.values() for each in topic])
        archive.copy_to_file(log, path)
    return audited(path)


def test_a_changed_public_live_level_is_found_from_an_export(live_history, tmp_path):
    levels = live_history[topics.LEVELS].copy()
    live = sum(bool(LevelUpdate.FromString(each.value).time) for each in levels)
    at = next(each.offset for each in levels if b"992.00" in each.value)
    levels[at] = levels[at]._replace(value=levels[at].value.replace(b"992.00", b"993.00"))
    report = audit_of_export(live_history | {topics.LEVELS: levels}, tmp_path / "export.db")
    assert [(each["number"], each["date"]) for each in report["findings"]] == [(at, LEVEL_DAY)]
    assert "PX1 at 09:00:15 was calculated as 992.00" in messages(report)
    assert report["sealed"]["public_levels"] == live - 1


def test_live_levels_that_went_out_before_they_were_sealed_are_only_noted(live_history, tmp_path):
    seals = live_history[topics.SESSION_SEALS]
    last_day = next(at for at, each in enumerate(seals) if CONTROL_DAY.encode() in each.value)
    report = audit_of_export(live_history | {topics.SESSION_SEALS: seals[:last_day]}, tmp_path / "export.db")
    assert report["findings"] == [] and report["sealed"]["public_levels"] > 0
    assert "their days are not wholly sealed" in report["notes"][-1]
