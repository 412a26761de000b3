import re

import pytest

from deploy import acls
from deploy.stack import SERVICES
from indexledger.eventlog import topics
from indexledger.eventlog.api import LogError
from indexledger.eventlog.later_topics import has_topic, may_write, open_json_copies
from tests.support.shared import ROOT


def test_the_manual_shows_the_acls_that_are_granted():
    table = (ROOT / "docs/deployment.md").read_text().partition("| user | writes")[2].partition("\n\n")[0]
    rows = [re.findall(r"`(.+?)`", line) for line in table.splitlines()[2:]]
    documented = {user: {f"indexledger.{name}" for name in names} for user, *names in rows}
    assert documented == {user: set(written) for user, written in acls.WRITES.items()}


def test_a_broker_without_an_authorizer_is_named_as_the_cause(kafka_log):
    with pytest.raises(LogError, match="the brokers have no authorizer"):
        acls.grant(kafka_log.cluster)


def test_every_topic_and_every_service_is_provided_for():
    assert {topic for written in acls.WRITES.values() for topic in written} == set(topics.ON_KAFKA) - {topics.CLAIMS}
    assert set(SERVICES) <= acls.WRITES.keys()


def test_the_json_copies_are_created_only_when_they_are_wanted(kafka_log):
    latest = topics.JSON_COPIES[topics.LATEST_LEVELS]
    assert may_write(kafka_log, topics.CHECKPOINTS) and not has_topic(kafka_log, latest)
    open_json_copies(kafka_log)
    assert all(may_write(kafka_log, topic) for topic in topics.JSON_COPIES.values())
    assert kafka_log.topic_states[latest].config["cleanup.policy"] == "compact"
