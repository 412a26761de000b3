"""The retention of ticks, and min.insync.replicas. The test with three brokers is in test_kafka_log.py."""

from contextlib import closing

import pytest

from deploy import retention
from deploy.processes import wait_for
from indexledger.eventlog.api import LogError
from indexledger.eventlog.kafka.log import KafkaLog
from indexledger.eventlog.topics import CLAIMS, LEDGER, TICKS
from tests.log.clients import admin, configure, values
from tests.log.workers import echoed, tell


def ticks_config(url):
    with closing(KafkaLog.open(url)) as log:
        return log.topic_states[TICKS].config


@pytest.mark.parametrize(("days", "milliseconds"), [("", "2592000000"), ("400", "34560000000"), ("forever", "-1")])
def test_a_new_ticks_topic_has_the_retention_of_the_setting(kafka_url, monkeypatch, days, milliseconds):
    monkeypatch.setenv("INDEXLEDGER_TICKS_RETENTION_DAYS", days)
    assert ticks_config(kafka_url)["retention.ms"] == milliseconds


def test_a_ticks_topic_with_kafkas_week_of_retention_is_refused(kafka_log, kafka_url):
    configure(kafka_log, TICKS, retention_ms="604800000")
    with pytest.raises(LogError, match=r"ticks: retention\.ms is 604800000 and must be -1 or at least 691200000"):
        KafkaLog.open(kafka_url)


def test_a_store_of_the_first_release_keeps_its_ticks_until_told_twice(
    kafka_log, kafka_url, launch, monkeypatch, capsys
):
    configure(kafka_log, TICKS, retention_ms="-1", message_timestamp_type="CreateTime")
    with admin(kafka_log) as client:
        client.delete_topics([claims := kafka_log.cluster.topic(CLAIMS)])
        assert wait_for(lambda: claims not in client.list_topics(), 30)
    tell(kafka_log, b"old")
    worker = launch().ready()
    assert echoed(kafka_log, 1) == [b"old"]
    assert len(values(kafka_log, CLAIMS)) == 1
    assert "ticks are kept for ever, but INDEXLEDGER_TICKS_RETENTION_DAYS asks to keep them for 30 days" in (
        worker.log.read_text()
    )

    monkeypatch.setenv("INDEXLEDGER_KAFKA_BOOTSTRAP", kafka_log.cluster.address)
    monkeypatch.setenv("INDEXLEDGER_KAFKA_NAMESPACE", kafka_log.cluster.settings.kafka_namespace)
    assert retention.main([]) == 1
    assert "run this again with --delete" in capsys.readouterr().err
    assert ticks_config(kafka_url)["retention.ms"] == "-1"
    assert retention.main(["--delete"]) == 0
    assert wait_for(lambda: ticks_config(kafka_url)["retention.ms"] == "2592000000", 30)
    assert ticks_config(kafka_url)["message.timestamp.type"] == "LogAppendTime"
    monkeypatch.setenv("INDEXLEDGER_TICKS_RETENTION_DAYS", "90")
    assert retention.main([]) == 0
    assert capsys.readouterr().out.endswith("kept its records for 30 days, and now keeps them for 90 days\n")


def test_more_replicas_in_sync_than_there_are_is_refused(kafka_log, kafka_url):
    configure(kafka_log, LEDGER, min_insync_replicas="2")
    with pytest.raises(LogError, match=r"ledger: min\.insync\.replicas is 2 with a replication factor of 1"):
        KafkaLog.open(kafka_url)
