"""Kafka over TLS and SASL under the documented ACLs, and Redis with a password."""

import os
import subprocess
import sys
from contextlib import closing

import pytest
import trustme
from kafka import KafkaConsumer, errors
from redis import AuthenticationError, Redis

from deploy import acls
from deploy.stack import SERVICES
from indexledger.eventlog import topics
from indexledger.eventlog.api import LogError, Outgoing
from indexledger.eventlog.kafka.cluster import Cluster
from indexledger.eventlog.kafka.log import KafkaLog
from indexledger.host.probe import probe
from indexledger.settings import Settings
from tests.deploy.commands import indexledger, run, small_feed
from tests.deploy.secure import login, password, secure_cluster
from tests.log.clients import admin, values, write
from tests.support.kafka import new_namespace
from tests.support.shared import ROOT
from tests.support.stack import Stack

pytestmark = [pytest.mark.kafka, pytest.mark.slow]


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with secure_cluster(tmp_path_factory.mktemp("secure")) as running:
        yield running


def provision(cluster):
    """A new namespace, set up by the command that the manual gives."""
    namespace = new_namespace()
    settings = login(cluster, "admin") | {"kafka_bootstrap": cluster.bootstrap, "kafka_namespace": namespace}
    environment = os.environ | {f"INDEXLEDGER_{name.upper()}": str(value) for name, value in settings.items()}
    subprocess.run([sys.executable, "-m", "deploy.acls"], cwd=ROOT, env=environment, check=True)
    return namespace


@pytest.fixture(scope="module")
def settings_of(cluster):
    place = {"kafka_bootstrap": cluster.bootstrap, "kafka_namespace": provision(cluster)}
    return lambda user, **changes: Settings.load(**place | login(cluster, user) | changes)


def test_only_the_calculator_can_write_the_ledger(settings_of):
    with closing(KafkaLog(settings_of("calculator"))) as calculator:
        calculator.claim("calculator.cac")
        for user in acls.WRITES.keys() - {"calculator"}:
            with closing(KafkaLog(settings_of(user))) as log:
                with pytest.raises(LogError, match=f"{user} is not authorised"):
                    log.send([Outgoing(topics.LEDGER, "cac", user.encode())])
                with pytest.raises(LogError, match=f"{user} is not authorised"):
                    log.claim("calculator.cac")
                if user in SERVICES:
                    log.claim(user)
                    with pytest.raises(LogError, match=f"{user} is not authorised"):
                        write(log, user, user.encode())
        write(calculator, "calculator.cac", b"calculator")
        assert values(calculator) == [b"calculator"]


def test_the_calculator_can_neither_write_the_journal_nor_delete_the_ledger(settings_of):
    with closing(KafkaLog(settings_of("calculator"))) as log, admin(log) as client:
        with pytest.raises(LogError, match="not authorised"):
            log.send([Outgoing(topics.JOURNAL, "", b"")])
        with pytest.raises(errors.TopicAuthorizationFailedError):
            client.delete_topics([log.cluster.topic(topics.LEDGER)])


def test_a_subscriber_reads_the_public_topics_only(settings_of):
    with closing(KafkaLog(settings_of("publisher"))) as log:
        log.send([Outgoing(topics.LEVELS, "PX1", b"level")])
    cluster = Cluster(settings_of("subscriber"))
    options = {"group_id": "subscriber-fund", "auto_offset_reset": "earliest", "consumer_timeout_ms": 30_000}
    with KafkaConsumer(cluster.topic(topics.LEVELS), **cluster.client_options(), **options) as consumer:
        assert next(consumer).value == b"level"
        assert consumer.topics() == {
            cluster.topic(topic) for topic in (topics.LEVELS, topics.LATEST_LEVELS, topics.NOTICES)
        }
    with pytest.raises(LogError, match="subscriber is not authorised"):
        KafkaLog(settings_of("subscriber"))


def test_a_wrong_password_is_refused_by_name(settings_of):
    with pytest.raises(LogError, match="refused the login of calculator") as refusal:
        KafkaLog(settings_of("calculator", kafka_password="hunter2"))
    assert "hunter2" not in str(refusal.value)


def test_a_broker_that_another_authority_signed_is_not_trusted(settings_of, tmp_path):
    trustme.CA().cert_pem.write_to_path(tmp_path / "other.pem")
    with pytest.raises(LogError, match=r"is not trusted \(see INDEXLEDGER_KAFKA_TLS_CA"):
        KafkaLog(settings_of("calculator", kafka_tls_ca=tmp_path / "other.pem"))


def test_a_broker_under_a_name_that_is_not_in_its_certificate_is_not_trusted(settings_of, cluster):
    other_name = cluster.bootstrap.replace("127.0.0.1", "localhost")
    with pytest.raises(LogError, match="Hostname mismatch"):
        KafkaLog(settings_of("calculator", kafka_bootstrap=other_name))


@pytest.mark.parametrize(
    "without", [("kafka_username", "kafka_password"), ("kafka_username", "kafka_password", "kafka_tls", "kafka_tls_ca")]
)
def test_a_client_without_a_login_or_without_tls_is_told_what_to_check(settings_of, without):
    defaults = {name: Settings.model_fields[name].default for name in without}
    with pytest.raises(LogError, match="KAFKA_USERNAME must match its listener"):
        KafkaLog(settings_of("calculator", kafka_timeout=2, **defaults))


def test_the_five_services_work_each_under_its_own_login_and_log_no_secret(cluster, tmp_path):
    stack = Stack(cluster, tmp_path / "stack", kafka_namespace=provision(cluster), log_level="debug")
    redis_url = stack.redis.url.replace("//", f"//:{password('redis')}@")
    for name in SERVICES:
        stack.add(name, redis_url=redis_url, **login(cluster, name))
    feed = small_feed(tmp_path / "feed", "x,A,special_dividend,2024-01-04,5\n")
    try:
        stack.redis.launch("--requirepass", password("redis"))
        stack.start()
        results = run(feed, stack.url, tmp_path / "kafka", **login(cluster, "operator"))
        assert results == run(feed, tmp_path / "store", tmp_path / "embedded")
        assert results[0] in indexledger("status", "--store", stack.url, **login(cluster, "auditor"))
        assert "auditor is not authorised" in indexledger(
            "run", *feed, "--store", stack.url, status=2, **login(cluster, "auditor")
        )
        with Redis.from_url(redis_url) as projection:
            assert projection.dbsize() > 0
        with Redis.from_url(stack.redis.url) as anonymous, pytest.raises(AuthenticationError):
            anonymous.dbsize()

        stack["publisher"].stop()
        wrong = stack.add(
            "publisher", "wrong", redis_url=redis_url.replace("@", "-not@"), **login(cluster, "publisher")
        )
        wrong.launch()
        wrong.wait_until(lambda: "Redis" in probe(wrong.address).state)
        assert "secret-of" not in probe(wrong.address).state
        assert all(stack[name].pid for name in SERVICES if name != "publisher")
        assert stack["publisher"].exit_status() == 0
    finally:
        stack.kill()
    assert [label for label, service in stack.services.items() if "secret-of" in service.log.read_text()] == []
