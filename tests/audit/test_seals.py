"""A changed trade, live level, control and ISO message are each found and located."""

from contextlib import closing
from itertools import groupby
from unittest.mock import patch

import pytest

from indexledger.audit.seals import check_seals
from indexledger.calculator.live.messages import trade_batch
from indexledger.corporate_actions import sealer as notice_sealer
from indexledger.eventlog import topics
from indexledger.eventlog.api import Commit, Outgoing
from indexledger.eventlog.kafka.log import KafkaLog
from indexledger.eventlog.messages import Request
from indexledger.eventlog.sqlite import SqliteLog
from indexledger.host.embedded import EmbeddedHost
from indexledger.publisher.service import Publisher
from indexledger.v1.live_pb2 import Intraday
from indexledger.v1.public_pb2 import LevelUpdate
from tests.audit.forgery import audited
from tests.live.market import DAY, Floor, at, control, everyone, mark, prices, trade
from tests.live.sealing import forged_seals, sealing_at_once, seals_of
from tests.support.feeds import indexledger
from tests.support.kafka import new_namespace
from tests.support.notices import ALPHA, dividend

TRADE_DAY, LEVEL_DAY, CONTROL_DAY = DAY, "2024-03-13", "2024-03-14"
KEPT = (topics.JOURNAL, topics.REVIEWS, topics.LEDGER, topics.NOTICE_STATUS, topics.NOTICE_SEALS)
KEPT += (topics.TICKS, topics.INTRADAY, topics.SESSION_SEALS, topics.LEVELS, topics.NOTICES)


def swap(old, new):
    return lambda value: value.replace(old, new)


# Each euro of a price is one point of the index, which starts each day at 1,000.
TRADE = topics.TICKS, swap(b"407.5", b"409.5")
LEVEL = topics.INTRADAY, swap(b"992.00", b"993.00")
CONTROL = topics.TICKS, swap(b"a test", b"a ruse")
MESSAGE = topics.NOTICE_STATUS, swap(b"EUR1,75", b"EUR9,75")


def history(folder, log):
    """Three sessions and two ISO messages, by topic."""
    with sealing_at_once():
        floor = Floor(folder, log=log)
        publisher = EmbeddedHost(log, [Publisher()])
        log.send([Outgoing(topics.ISO_NOTICES, "one", dividend("1,5"))])
        log.send([Outgoing(topics.ISO_NOTICES, "two", dividend("1,75", reference="EV2"))])
        batch = trade_batch(["B", "C"], [0, 1], [at("09:00:11", LEVEL_DAY)] * 2, [300, 92], [0, 0], [2, 2])
        for day, happening in (
            (TRADE_DAY, [trade("09:00:10", "A", "407.5", 2), mark("09:00:15")]),
            (LEVEL_DAY, [batch, mark("09:00:15", LEVEL_DAY), trade("09:00:20", "C", 90, 3, LEVEL_DAY)]),
            (CONTROL_DAY, [control("indicative", "PX1", day=CONTROL_DAY)]),
        ):
            floor.send(*everyone("09:00:00", day), mark("09:00:00", day), *happening, mark("09:00:30", day))
            floor.submit(Request(close=True), prices=prices(day))
        publisher.pump()
    return {topic: list(log.read(topic)) for topic in KEPT}


def forged(records, *changes, in_topics=True, in_seals=True, rehash=True):
    records = dict(records)
    for topic, change in changes:
        assert any(change(each.value) != each.value for each in records[topic])
        if in_topics:
            values = (change(each.value) for each in records[topic])
            pairs = zip(records[topic], values, strict=True)
            records[topic] = [each._replace(value=value) for each, value in pairs if value is not None]
        if in_seals:
            seals = records[topics.SESSION_SEALS]
            pairs = zip(seals, forged_seals(seals, topic, change, rehash), strict=True)
            records[topics.SESSION_SEALS] = [each._replace(value=value) for each, value in pairs]
    return records


def offset_of(records, topic, text):
    return next(each.offset for each in records[topic] if text in each.value)


@pytest.fixture(scope="module")
def records(tmp_path_factory):
    with closing(SqliteLog(None)) as log:
        return history(tmp_path_factory.mktemp("sealed"), log)


def report_on(records):
    with closing(SqliteLog(None)) as log:
        log.send([Outgoing(each.topic, each.key, each.value) for topic in records.values() for each in topic])
        return check_seals(log)


def found(records):
    return [each.message for each in report_on(records).findings]


def test_an_honest_history_passes_and_is_counted(records):
    report = report_on(records)
    live = sum(bool(LevelUpdate.FromString(each.value).time) for each in records[topics.LEVELS])
    assert (report.findings, report.notes) == ([], [])
    assert (report.sessions, report.levels, report.public_levels, report.notice_records) == (3, live, live, 2)


@pytest.mark.parametrize(
    ("change", "text", "named"),
    [
        (TRADE, b"407.5", f"a trade of A at 09:00:10 on {TRADE_DAY}"),
        ((topics.TICKS, swap((92).to_bytes(8, "little"), bytes([93, *[0] * 7]))), b"\x01B\n\x01C", "a trade of C"),
        (CONTROL, b"a test", f"the control indicative of PX1 on {CONTROL_DAY}"),
        (LEVEL, b"992.00", f"the level of PX1 at 09:00:15 on {LEVEL_DAY}"),
    ],
)
def test_a_change_on_a_topic_is_told_from_its_seal(records, change, text, named):
    place = f"record {offset_of(records, change[0], text)} of {change[0]}"
    assert found(forged(records, change, in_seals=False))[0].startswith(f"{place} differs from its seal: {named}")


def test_a_changed_seal_does_not_match_its_hash_and_the_replay_says_where(records):
    exported = forged(records, TRADE, rehash=False) | {topics.TICKS: [], topics.INTRADAY: [], topics.LEVELS: []}
    broken, differing = found(exported)
    assert broken.endswith(f"of {TRADE_DAY}, does not match its hash")
    assert differing.startswith(f"{TRADE_DAY} does not replay: the level of PX1 at 09:00:15 went out as 1007.50")


def test_a_level_that_is_taken_out_of_the_seals_is_missed(records):
    without = forged(records, (topics.INTRADAY, lambda value: None if b"992.00" in value else value))
    (missing,) = found(without | {topics.TICKS: [], topics.INTRADAY: [], topics.LEVELS: []})
    assert missing.startswith(f"{LEVEL_DAY} does not replay: the level of PX1 at 09:00:15 did not go out")


def test_a_missing_seal_and_one_that_is_no_seal(records):
    first, second, third, *rest = records[topics.SESSION_SEALS]
    assert "comes after seal 1" in found(records | {topics.SESSION_SEALS: [first, third, *rest]})[0]
    junk = [first, second._replace(value=b"junk"), third, *rest]
    assert "record 1 of indexledger.session-seals is not a session seal" in found(records | {second.topic: junk})[0]


def test_seals_are_tied_to_the_journal_and_the_ledger(records):
    messages = found(records | {topic: records[topic][:-1] for topic in (topics.JOURNAL, topics.LEDGER)})
    assert f"follows journal entry {len(records[topics.JOURNAL])} " in messages[0]
    assert f"follows cac ledger event {len(records[topics.LEDGER])} " in messages[1]


def test_a_public_level_that_is_changed_missing_or_added(records):
    levels, place = records[topics.LEVELS], offset_of(records, topics.LEVELS, b"992.00")
    level = f"{LEVEL_DAY}: the level of PX1 at 09:00:15"
    wrong = levels[place]._replace(value=levels[place].value.replace(b"992.00", b"993.00"))
    (changed,) = found(records | {topics.LEVELS: [*levels[:place], wrong, *levels[place + 1 :]]})
    assert changed.startswith(f"{level} was calculated as 992.00") and changed.endswith(f"record {place}")
    (missing,) = found(records | {topics.LEVELS: levels[:place] + levels[place + 1 :]})
    assert missing.startswith(f"{level} is missing from indexledger.levels")
    (added,) = found(records | {topics.LEVELS: levels[: place + 1] + levels[place:]})
    assert added.startswith(f"{level} was never calculated")
    assert found(records | {topics.LEVELS: levels[:place]}) == []


def test_an_iso_message_that_is_taken_away(records):
    (message,) = found(records | {topics.NOTICE_STATUS: records[topics.NOTICE_STATUS][:1]})
    assert message == "indexledger.notice-status ends after 1 records, but notice seal 2 covers more"


def test_messages_that_were_left_unsealed_are_a_note_and_later_ones_are_sealed(tmp_path):
    floor = Floor(tmp_path)
    for number, may_seal in enumerate([False, False, True, False, True, True]):
        floor.restart()
        with patch.object(notice_sealer, "may_write", return_value=may_seal):
            floor.send(Outgoing(topics.ISO_NOTICES, "", dividend(reference=f"EV{number}")))
    report = check_seals(floor.log)
    assert [each.body.before for each in seals_of(floor.log, topics.NOTICE_SEALS)] == [2, 4, 5]
    assert (report.findings, report.notice_records) == ([], 3)
    assert report.notes[0].startswith("3 records of ISO messages are not sealed: release 0.1.0")


@pytest.fixture(scope="module")
def on_kafka(broker, tmp_path_factory):
    """A history on Kafka, and a copy in which a forger has changed four things and hashed the session seals again."""
    folder = tmp_path_factory.mktemp("kafka")
    honest, copy = (f"kafka://{broker.bootstrap}/{new_namespace()}" for _ in range(2))
    with closing(KafkaLog.open(honest)) as log:
        records = history(folder, log)
    with closing(KafkaLog.open(copy)) as log:
        log.claim("forger")
        for topic, changed in forged(records, TRADE, LEVEL, CONTROL, MESSAGE).items():
            # A commit's marker takes an offset, so these commits put each tick and level at its old offset.
            keeps_offsets = topic in (topics.TICKS, topics.INTRADAY)
            for _, run in groupby(enumerate(changed), lambda each, on=keeps_offsets: on and each[1].offset - each[0]):
                log.append(Commit("forger", [Outgoing(topic, each.key, each.value) for _, each in run]))
    stores = {"honest": honest, "kafka": copy}
    for name, url in (("honest export", honest), ("export", copy)):
        stores[name] = folder / f"{name}.db"
        assert indexledger("export", stores[name], "--store", url).status == 0
    return records, stores, {name: audited(store) for name, store in stores.items()}


@pytest.mark.slow
def test_the_honest_history_passes_on_kafka_and_replays_from_its_export(on_kafka):
    records, stores, reports = on_kafka
    assert [reports[name]["verdict"] for name in ("honest", "honest export")] == ["passed"] * 2
    cycles = sum(Intraday.FromString(each.value).cycle.date == LEVEL_DAY for each in records[topics.INTRADAY])
    replay = indexledger("live", "replay", LEVEL_DAY, "--store", stores["honest export"])
    assert replay.out == f"{LEVEL_DAY} replays exactly: {cycles} cycles of levels, from its seals.\n"
    replay = indexledger("live", "replay", LEVEL_DAY, "--store", stores["export"])
    assert replay.status == 1 and "the level of PX1 at 09:00:15 went out as 993.00" in replay.out


@pytest.mark.slow
@pytest.mark.parametrize("store", ["kafka", "export"])
@pytest.mark.parametrize(
    ("day", "text", "named"),
    [
        (TRADE_DAY, b"1007.50", ["the level of PX1 at 09:00:15 went out as 1007.50", "give 1009.50"]),
        (LEVEL_DAY, b"992.00", ["the level of PX1 at 09:00:15 went out as 993.00", "give 992.00"]),
        (CONTROL_DAY, b"a test", ["the control indicative of PX1 went out as", "(a test)", "(a ruse)"]),
    ],
    ids=["trade", "level", "control"],
)
def test_a_change_to_a_session_is_located(on_kafka, store, day, text, named):
    records, _, reports = on_kafka
    (finding,) = (each for each in reports[store]["findings"] if each["message"].startswith(f"{day} does not replay"))
    assert (finding["kind"], finding["date"]) == ("session", day) and reports[store]["status"] == 1
    assert finding["number"] == offset_of(records, topics.INTRADAY, text)
    assert all(words in finding["message"] for words in named)


@pytest.mark.slow
@pytest.mark.parametrize("store", ["kafka", "export"])
def test_a_changed_iso_message_is_located(on_kafka, store):
    (finding,) = (each for each in on_kafka[2][store]["findings"] if each["kind"] == "notice")
    assert (finding["number"], finding["date"]) == (1, "2024-01-10")
    assert f"indexledger.iso-notices two (event EV2 of {ALPHA})" in finding["message"]


@pytest.mark.slow
def test_on_kafka_the_public_topic_still_has_the_level_as_it_went_out(on_kafka):
    messages = [each["message"] for each in on_kafka[2]["kafka"]["findings"]]
    assert sum("PX1 at 09:00:15 was calculated as 993.00" in each and "but is 992.00" in each for each in messages) == 1
