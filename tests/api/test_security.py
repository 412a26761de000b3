"""Tokens, roles, TLS, and what a reader may not see. Every server here is on loopback."""

from contextlib import closing
from functools import partial
from hashlib import sha256

import grpc
import pytest
import trustme
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import ProtoReflectionDescriptorDatabase

from indexledger.client import Client
from indexledger.eventlog.sqlite import SqliteLog
from indexledger.publisher.api.listening import check_exposure
from indexledger.settings import Settings, SettingsError
from tests.support import ledgers
from tests.support.api import eventually, fails, served, status_of, write_tokens
from tests.support.feeds import indexledger


@pytest.fixture
def tokens(tmp_path):
    return write_tokens(tmp_path / "tokens", alice="operator", rita="reader")


def test_serving_off_loopback_needs_tls_and_tokens_or_the_opt_out(tls, tokens, tmp_path, caplog):
    with_tokens = {"grpc_tokens_file": tmp_path / "tokens"}
    for host in ("0.0.0.0", "::", "[::]", "", "localhost.invalid", "127.0.0.1.invalid"):
        for given, missing in (({}, "TLS and tokens"), (tls, "tokens"), (with_tokens, "TLS")):
            with pytest.raises(SettingsError, match=f"needs {missing}: set"):
                check_exposure(Settings.load(grpc_host=host, **given))
        check_exposure(Settings.load(grpc_host=host, **tls, **with_tokens))
    for host in ("127.0.0.1", "localhost", "::1", "[::1]"):
        check_exposure(Settings.load(grpc_host=host))
    assert not caplog.text
    check_exposure(Settings.load(grpc_host="0.0.0.0", allow_insecure=True))
    assert "without TLS and tokens" in caplog.text


def test_the_server_checks_that_before_it_listens(story_path, monkeypatch):
    def listen(*_):
        raise AssertionError("it would have listened")

    monkeypatch.setattr("indexledger.publisher.api.server.listen", listen)
    with pytest.raises(SettingsError, match="needs TLS and tokens"):
        served(story_path, grpc_host="0.0.0.0").__enter__()


def test_tls(story_path, tls, tokens, tmp_path):
    trustme.CA().cert_pem.write_to_path(tmp_path / "other.pem")
    with served(story_path, grpc_tokens_file=tmp_path / "tokens", **tls) as address:
        for trust, status in (
            (tmp_path / "ca.pem", "OK"),
            (tmp_path / "other.pem", "UNAVAILABLE"),
            (False, "UNAVAILABLE"),
        ):
            with Client(address, token=tokens["rita"], tls=trust) as client:
                assert status_of(client.indices) == status
    with pytest.raises(SettingsError, match="not a PEM certificate and its"):
        served(story_path, **tls | {"grpc_tls_cert": tmp_path / "other.pem"}).__enter__()


def test_only_health_answers_without_a_token(story_path, tokens, tmp_path):
    stored = sha256(tokens["alice"].encode()).hexdigest()
    with served(story_path, grpc_tokens_file=tmp_path / "tokens") as address, grpc.insecure_channel(address) as channel:
        for token in ("", "wrong", stored):
            with Client(address, token=token) as client:
                calls = client.indices, client.stream, client.proposals, lambda: client.submit("k", close=True)
                assert set(map(status_of, calls)) == {"UNAUTHENTICATED"}
        with pytest.raises(grpc.RpcError, match="needs a token"):
            ProtoReflectionDescriptorDatabase(channel).get_services()
        health = health_pb2_grpc.HealthStub(channel)
        assert health.Check(health_pb2.HealthCheckRequest()).status == health_pb2.HealthCheckResponse.SERVING


def test_a_reader_learns_nothing_of_a_review_before_its_announcement(tmp_path, tokens):
    ledger, quiet = ledgers.Ledger(), ledgers.Ledger()
    for each in (ledger, quiet):
        ledgers.start(each)
    ledgers.cut_off(ledger)
    quiet.add(5, "IX", ledgers.close("IX", 110, 10, [70, 20]))
    answers = []
    for name, each in (("quiet", quiet), ("reviewed", ledger)):
        each.reach(5)
        with closing(SqliteLog(tmp_path / name)) as log:
            ledgers.store(log, each)
        with (
            served(log.path, grpc_tokens_file=tmp_path / "tokens") as address,
            Client(address, token=tokens["rita"]) as rita,
            Client(address, token=tokens["alice"]) as alice,
        ):
            for source in (rita, rita.view(first_published=True), alice):
                with fails("NOT_FOUND") as caught:
                    source.pro_forma("IX")
                answers.append((caught.value.message, source.reviews("IX"), source.composition("IX").members))
            secret = rita.view(confidential=True)
            calls = secret.indices, partial(secret.reviews, "IX"), partial(rita.warnings, "IX"), rita.proposals
            assert set(map(status_of, calls)) == {"PERMISSION_DENIED"}
            if each is ledger:
                assert alice.view(confidential=True).pro_forma("IX").added == ("C",)
                assert len(alice.view(confidential=True).reviews("IX")) == 1
    assert answers == [answers[0]] * 6


def test_a_token_is_stored_hashed_and_revoked_without_a_restart(story_path, tmp_path, caplog):
    path = tmp_path / "tokens"
    one, two = (indexledger("token", name, "--role", "reader", "--file", path).out.strip() for name in ("one", "two"))
    lines = path.read_text().splitlines()
    assert lines[0] == f"one reader sha256:{sha256(one.encode()).hexdigest()}"
    assert path.stat().st_mode & 0o777 == 0o600
    with (
        served(story_path, grpc_tokens_file=path) as address,
        Client(address, token=one) as revoked,
        Client(address, token=two) as kept,
    ):
        levels = revoked.stream()
        (tmp_path / "draft").write_text(lines[1])
        (tmp_path / "draft").replace(path)
        with fails("UNAUTHENTICATED"):
            next(levels)
        assert (status_of(revoked.indices), status_of(kept.indices)) == ("UNAUTHENTICATED", "OK")
        path.write_text(f"{lines[1]}\nthree reader {one}\n")
        eventually(lambda: "line 2: expected" in caplog.text)
        eventually(lambda: status_of(kept.indices) == "UNAUTHENTICATED")
    with pytest.raises(SettingsError, match="line 2: expected") as caught:
        served(story_path, grpc_tokens_file=path).__enter__()
    assert one not in caplog.text + str(caught.value)


@pytest.mark.parametrize("name", ["bob\r", "bob\n", "bob ", "", "b" * 65, "böb"])
def test_a_name_that_would_spoil_the_tokens_file_gets_no_token(tmp_path, name):
    answer = indexledger("token", name, "--role", "reader", "--file", tmp_path / "tokens")
    assert (answer.status, answer.out, "is not a name" in answer.err) == (2, "", True)
    assert not (tmp_path / "tokens").exists()
