"""Kafka over TLS, with SASL logins or client certificates, under the documented ACLs, and Redis with a password."""

import os
import subprocess
import sys
import time
from contextlib import closing

import pytest
import trustme
from kafka import KafkaConsumer, errors
from kafka.admin import ACLFilter
from redis import AuthenticationError, Redis

from deploy import acls, retention
from deploy.processes import wait_for
from deploy.stack import SERVICES
from indexledger.eventlog import topics
from indexledger.eventlog.api import LogError, Outgoing
from indexledger.eventlog.kafka.cluster import Cluster
from indexledger.eventlog.kafka.log import KafkaLog
from indexledger.host.probe import probe
from indexledger.settings import Settings
from tests.deploy.commands import indexledger, run, small_feed
from tests.deploy.secure import LOGIN_SECONDS, certified, login, password, secure_cluster
from tests.log.clients import admin, values, write
from tests.log.workers import Worker, echoed, tell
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
        public = (topics.LEVELS, topics.LATEST_LEVELS, topics.NOTICES, topics.CHECKPOINTS)
        assert consumer.topics() == {cluster.topic(topic) + copy for topic in public for copy in ("", ".json")}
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


def test_only_the_administrator_can_shorten_the_retention_of_ticks(settings_of):
    with pytest.raises(LogError, match="Authorization"):
        retention.apply(Cluster(settings_of("operator", ticks_retention_days=8)), may_delete=True)


def test_a_store_of_the_first_release_carries_on_under_its_old_acls(cluster, settings_of, caplog):
    """It has no topic for claims, and no service may create one. Later the topic is there, but not the right."""
    namespace = provision(cluster)
    with closing(KafkaLog(settings_of("admin", kafka_namespace=namespace))) as owner, admin(owner) as client:
        claims = owner.cluster.topic(topics.CLAIMS)
        rights = [each for each in acls.acls(owner.cluster) if each.resource_pattern.resource_name == claims]
        client.delete_acls([ACLFilter(**vars(each)) for each in rights])
        client.delete_topics([claims])
        assert wait_for(lambda: claims not in client.list_topics(), 30)
    for value, has_topic in ((b"first", False), (b"second", True)):
        with closing(KafkaLog(settings_of("calculator", kafka_namespace=namespace))) as log:
            assert (topics.CLAIMS in log.topic_states) == has_topic
            caplog.clear()
            log.claim("calculator.cac")
            assert "`python -m deploy.acls` grants the right" in caplog.text
            write(log, "calculator.cac", value)
            assert values(log)[-1] == value
        KafkaLog(settings_of("admin", kafka_namespace=namespace)).close()


def test_a_service_may_do_all_that_renewing_its_claim_takes(settings_of):
    with closing(KafkaLog(settings_of("review-engine"))) as log:
        log.claim("review-engine")
        writer = log._writers["review-engine"]
        assert writer._claim.is_latest() and writer._is_id_in_use()


def test_a_service_outlives_its_sasl_session(cluster, settings_of, tmp_path):
    """kafka-python logs in again in time. aiokafka does not, so the broker hangs up and it connects again."""
    with closing(KafkaLog(settings_of("admin", kafka_namespace=new_namespace()))) as log:
        worker = Worker("echo", tmp_path, log, "a", **login(cluster, "admin"))
        try:
            worker.launch().ready()
            sent, until = [], time.monotonic() + 2.5 * LOGIN_SECONDS
            while time.monotonic() < until:
                sent.append(b"%d" % len(sent))
                tell(log, sent[-1])
                assert echoed(log, len(sent)) == sent
        finally:
            worker.kill()


def test_a_service_works_with_a_client_certificate_and_has_the_rights_of_its_name(cluster, tmp_path):
    namespace = provision(cluster)
    calculator, operator = (certified(cluster, user, tmp_path) for user in ("calculator", "operator"))
    with closing(KafkaLog(Settings.load(kafka_namespace=namespace, **operator))) as log:
        with pytest.raises(LogError, match="not authorised"):
            log.send([Outgoing(topics.LEDGER, "", b"")])
        worker = Worker("echo", tmp_path, log, "calculator.echo", **calculator)
        try:
            worker.launch().ready()
            tell(log, b"through both clients")
            assert echoed(log, 1) == [b"through both clients"]
        finally:
            worker.kill()


def test_a_missing_or_foreign_client_certificate_is_named_as_the_likely_cause(cluster, tmp_path):
    foreign = certified(cluster, "calculator", tmp_path, trustme.CA())
    for settings in (foreign, foreign | {"kafka_tls_cert": None, "kafka_tls_key": None}):
        with pytest.raises(LogError, match="INDEXLEDGER_KAFKA_TLS_CERT"):
            KafkaLog(Settings.load(**settings))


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
