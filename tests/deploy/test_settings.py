import json
import logging

import pytest
from dotenv import dotenv_values

from indexledger.cli.main import main
from indexledger.host.logs import JsonFormatter, secrets_of
from indexledger.settings import Settings, SettingsError
from tests.support.shared import ROOT


@pytest.fixture
def load(monkeypatch):
    def load(**variables):
        for name, value in variables.items():
            monkeypatch.setenv(f"INDEXLEDGER_{name}", str(value))
        return Settings.load()

    return load


def test_the_defaults_are_on_loopback(load):
    settings = load(GRPC_HOST="")
    assert (settings.grpc_host, settings.grpc_port, settings.metrics_host) == ("127.0.0.1", 50051, "127.0.0.1")
    assert (settings.kafka_bootstrap, settings.allow_insecure) == (("127.0.0.1:9092",), False)


def test_lists_and_levels_are_read_as_people_write_them(load):
    settings = load(FAMILIES="cac, cdp", KAFKA_BOOTSTRAP="a.example.com:1,[::1]:2", LOG_LEVEL="debug")
    assert (settings.families, settings.log_level) == (("cac", "cdp"), "DEBUG")
    assert settings.kafka_bootstrap == ("a.example.com:1", "[::1]:2")


def test_every_wrong_variable_is_named_and_no_value_is_repeated(load):
    with pytest.raises(SettingsError) as refusal:
        load(GRPC_PORT=70000, REDIS_URL="http://:hunter2@x", KAFKA_BOOTSTRAP="nowhere", KAFKA_TLS_CA="/absent")
    named = {line.split(":")[0].strip() for line in str(refusal.value).splitlines()[1:]}
    assert named == {f"INDEXLEDGER_{name}" for name in ("GRPC_PORT", "REDIS_URL", "KAFKA_BOOTSTRAP", "KAFKA_TLS_CA")}
    assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize(
    ("variables", "advice"),
    [
        ({"KAFKA_USERNAME": "me"}, "set both INDEXLEDGER_KAFKA_USERNAME and INDEXLEDGER_KAFKA_PASSWORD"),
        ({"KAFKA_USERNAME": "me", "KAFKA_PASSWORD": "x"}, "a Kafka password needs INDEXLEDGER_KAFKA_TLS=true"),
        ({"KAFKA_TLS_CA": __file__}, "would not be used"),
        ({"GRPC_TLS_CERT": __file__}, "set both INDEXLEDGER_GRPC_TLS_CERT and INDEXLEDGER_GRPC_TLS_KEY"),
        ({"SECRETS_DIR": __file__}, "is not a folder"),
    ],
)
def test_half_a_security_setting_is_refused(load, variables, advice):
    with pytest.raises(SettingsError, match=advice):
        load(**variables)


def test_ticks_are_kept_for_30_days_or_as_set(load):
    assert load().ticks_retention_days == 30
    assert [load(TICKS_RETENTION_DAYS=each).ticks_retention_days for each in (8, "Forever")] == [8, "forever"]


@pytest.mark.parametrize("days", ["7", "0", "-1", "30d", "100000"])
def test_a_retention_that_is_too_short_or_no_number_is_refused(load, days):
    with pytest.raises(
        SettingsError, match="TICKS_RETENTION_DAYS: expected a number of days from 8 to 99999, or forever"
    ):
        load(TICKS_RETENTION_DAYS=days)


def test_a_service_with_a_wrong_setting_does_not_start(monkeypatch, capsys):
    monkeypatch.setenv("INDEXLEDGER_METRICS_PORT", "many")
    assert main(["service", "calculator"]) == 2
    assert "INDEXLEDGER_METRICS_PORT: Input should be a valid integer" in capsys.readouterr().err


def test_a_misspelt_variable_is_noticed(load):
    assert load(KAFKA_TSL="true", LOG_LEVEL="info").unknown_variables() == ["INDEXLEDGER_KAFKA_TSL"]


def test_the_production_settings_load_with_their_secrets_in_files(monkeypatch, tmp_path):
    for name, value in dotenv_values(ROOT / "deploy/production.env").items():
        if value.startswith("/"):
            path = tmp_path / value[1:]
            path.parent.mkdir(parents=True, exist_ok=True)
            path.mkdir(exist_ok=True) if name.endswith(("_DIR", "_HOME")) else path.touch()
            value = str(path)
        monkeypatch.setenv(name, value)
    (tmp_path / "run/secrets/indexledger_kafka_password").write_text("hunter2\n")
    settings = Settings.load()
    assert settings.unknown_variables() == []
    assert settings.kafka_password.get_secret_value() == "hunter2" and "hunter2" not in repr(settings)
    assert (settings.kafka_tls, settings.kafka_replication_factor, settings.allow_insecure) == (True, 3, False)


def test_a_log_line_hides_every_form_of_a_secret(load):
    settings = load(KAFKA_TLS=1, KAFKA_USERNAME="me", KAFKA_PASSWORD='qu"ote', REDIS_URL="redis://:a%2Fb@host:1")
    record = logging.makeLogRecord(
        {"name": "x", "levelname": "INFO", "msg": "%s a/b a%%2Fb amqp://u:other@h", "args": ('qu"ote',), "created": 0}
    )
    record.detail = {"password": 'qu"ote', "count": 3}
    assert json.loads(JsonFormatter("calculator", secrets_of(settings)).format(record)) == {
        "time": "1970-01-01T00:00:00.000+00:00",
        "level": "info",
        "service": "calculator",
        "logger": "x",
        "message": "*** *** *** amqp://u:***@h",
        "detail": {"password": "***", "count": 3},
    }


def test_the_manual_lists_every_setting():
    manual = (ROOT / "docs/deployment.md").read_text()
    assert [name for name in Settings.model_fields if f"`{name.upper()}`" not in manual] == []
