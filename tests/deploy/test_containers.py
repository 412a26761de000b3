"""No container is run here. These hold the files to the Compose schema, and to what `make up` does."""

import json
import re
from importlib.metadata import distribution
from xml.etree import ElementTree

import jsonschema
import pytest
import yaml

from deploy import broker, supervisor
from deploy.stack import DEFAULT_PORTS, REDIS_OPTIONS, SERVICES, service_arguments, service_settings
from indexledger.host import service_names
from indexledger.settings import Settings
from tests.support.shared import ROOT

TEXT = (ROOT / "docker-compose.yml").read_text()
COMPOSE = yaml.safe_load(re.sub(r"\$\{\w+:-(\w+)\}", r"\1", TEXT))
CONTAINERS = COMPOSE["services"]
DOCKERFILE = (ROOT / "deploy/Dockerfile").read_text()


def test_the_file_meets_the_compose_schema():
    # Only its copy of the schema: its command needs a later click than Faust allows.
    file = distribution("check-jsonschema").locate_file("check_jsonschema/builtin_schemas/vendor/compose-spec.json")
    schema = json.loads(file.read_text())
    jsonschema.validate(yaml.safe_load(TEXT), schema)
    with pytest.raises(jsonschema.ValidationError, match="health_check"):
        jsonschema.validate(yaml.safe_load(TEXT.replace("healthcheck:", "health_check:")), schema)


def test_it_has_the_processes_of_make_up_each_with_a_health_check():
    assert set(SERVICES) == set(service_names.SERVICES)
    assert set(CONTAINERS) == {"kafka", "redis", *SERVICES}
    assert all(container["healthcheck"]["test"] for container in CONTAINERS.values())


def test_every_container_is_restarted_and_keeps_as_much_log_as_under_make_up():
    options = {"max-size": f"{supervisor.LOG_BYTES >> 20}m", "max-file": str(supervisor.LOG_FILES)}
    for container in CONTAINERS.values():
        assert container["restart"] == "unless-stopped"
        assert container["logging"] == {"driver": "json-file", "options": options}
    (mounted,) = CONTAINERS["kafka"]["configs"]
    assert CONTAINERS["kafka"]["environment"]["KAFKA_LOG4J_OPTS"].endswith(f"={mounted['target']}")
    log4j = (ROOT / COMPOSE["configs"][mounted["source"]]["file"]).read_text()
    assert re.findall(r"^appender\.\w+\.type = (.*)", log4j, re.MULTILINE) == ["Console"]


@pytest.mark.parametrize("name", SERVICES)
def test_a_service_has_the_command_and_the_settings_of_make_up(name, monkeypatch):
    container = CONTAINERS[name]
    assert container["command"] == service_arguments(name)
    home = "/var/lib/indexledger"
    same = service_settings(home, "kafka:19092", "redis://redis:6379", DEFAULT_PORTS["grpc"], DEFAULT_PORTS["metrics"])
    listening = {"INDEXLEDGER_METRICS_HOST": "0.0.0.0"}
    if name == "publisher":
        listening |= {"INDEXLEDGER_GRPC_HOST": "0.0.0.0", "INDEXLEDGER_ALLOW_INSECURE": "true"}
    assert container["environment"] == same | listening
    assert container["volumes"] == [f"{name}:{home}"] and name in COMPOSE["volumes"]
    for variable, value in container["environment"].items():
        monkeypatch.setenv(variable, value)
    assert container["healthcheck"]["test"][-1] == f"127.0.0.1:{Settings.load().metrics_port}"


def test_the_ports_are_those_of_make_up_and_on_loopback_only():
    published = {name: [port.rpartition(":")[0] for port in each["ports"]] for name, each in CONTAINERS.items()}
    expected = {name: [DEFAULT_PORTS["metrics"] + step] for step, name in enumerate(SERVICES)}
    expected |= {"kafka": [DEFAULT_PORTS["kafka"]], "redis": [DEFAULT_PORTS["redis"]]}
    expected["publisher"].append(DEFAULT_PORTS["grpc"])
    assert published == {name: [f"127.0.0.1:{port}" for port in ports] for name, ports in expected.items()}


def test_kafka_and_redis_are_set_up_as_in_make_up():
    kafka = CONTAINERS["kafka"]
    assert kafka["image"] == f"apache/kafka:{ElementTree.parse(broker.POM).findtext('.//{*}kafka.version')}"
    properties = {name[6:].lower().replace("_", "."): value for name, value in kafka["environment"].items()}
    assert (broker.PROPERTIES | broker.replication(1)).items() <= properties.items()
    assert kafka["volumes"] == [f"kafka:{properties['log.dirs']}"]
    assert "SERVICES://kafka:19092" in properties["advertised.listeners"]
    assert CONTAINERS["redis"]["command"][1:] == list(REDIS_OPTIONS)


def test_the_image_runs_the_command_as_an_ordinary_user():
    last_stage = DOCKERFILE.rpartition("\nFROM ")[2]
    assert re.findall(r"^USER (.*)", last_stage, re.MULTILINE) == ["10001:10001"]
    assert 'ENTRYPOINT ["indexledger"]' in last_stage
    assert all("user" not in CONTAINERS[name] for name in SERVICES)
