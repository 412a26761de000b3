"""The real `make up` and `make down`, on free ports."""

import json
import os
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from deploy.processes import Process, free_ports, is_free, wait_for
from deploy.stack import SERVICES, SUPERVISOR
from deploy.supervisor import LOG_BYTES
from indexledger.host.probe import local_stack, probe
from tests.deploy.commands import indexledger, run, small_feed
from tests.support.kafka import require_kafka
from tests.support.shared import ROOT

NAMES = ("kafka", "redis", *SERVICES)


def five_free_ports_in_a_row():
    # Below the range from which the system hands out ports.
    return next(port for port in range(20_000 + os.getpid() % 9000, 30_000) if all(map(is_free, range(port, port + 5))))


@pytest.fixture
def home(tmp_path, monkeypatch):
    home = tmp_path / "état du système"
    ports = zip(("KAFKA", "CONTROLLER", "REDIS", "GRPC"), free_ports(4), strict=True)
    for name, port in [*ports, ("METRICS", five_free_ports_in_a_row())]:
        monkeypatch.setenv(f"INDEXLEDGER_{name}_PORT", str(port))
    monkeypatch.setenv("INDEXLEDGER_HOME", str(home))
    yield home
    for name in (SUPERVISOR, *NAMES):
        Process(name, home).kill()


def make(target, succeeds=True):
    """With the interpreter of the tests, and nothing to install."""
    command = ["make", target, f"BIN={Path(sys.executable).parent}", "RUNTIME="]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert (done.returncode == 0) == succeeds, done.stdout + done.stderr
    return done.stdout + done.stderr


def pids(home):
    return {name: Process(name, home).pid for name in NAMES}


def listening_hosts(pid):
    """As Linux writes them: 0100007F is 127.0.0.1."""
    sockets = {os.path.realpath(link).rpartition("[")[2][:-1] for link in Path(f"/proc/{pid}/fd").iterdir()}
    rows = [line.split() for file in Path("/proc/net").glob("tcp*") for line in file.read_text().splitlines()]
    return {row[1].partition(":")[0][-8:] for row in rows if row[3] == "0A" and row[9] in sockets}


@pytest.mark.kafka
@pytest.mark.slow
def test_up_is_idempotent_restarts_what_dies_rotates_logs_and_down_keeps_the_state(home, tmp_path):
    require_kafka()
    store = f"kafka://127.0.0.1:{os.environ['INDEXLEDGER_KAFKA_PORT']}"
    assert store in make("up")
    first = pids(home)
    if sys.platform == "linux":
        assert [listening_hosts(pid) for pid in first.values()] == [{"0100007F"}] * len(NAMES)

    # Without the supervisor, what has died stays dead until the next `make up`.
    Process(SUPERVISOR, home).kill()
    Process("calculator", home).kill()
    feed = small_feed(tmp_path / "feed")
    assert "no answer from the calculator" in indexledger("run", *feed, "--store", store, "--timeout", 3, status=3)
    states = {
        each["service"]: each["state"] for each in json.loads(indexledger("status", "--json", status=1))["services"]
    }
    assert states == dict.fromkeys(SERVICES, "ready") | {"calculator": "not answering"}
    # The other services sit out the loss of the broker.
    Process("kafka", home).kill()
    make("up")
    assert [name for name, pid in pids(home).items() if pid != first[name]] == ["kafka", "calculator"]
    head, _ = run(feed, store, tmp_path / "out")

    second = pids(home)
    for name in ("kafka", "redis", "publisher"):
        Process(name, home).kill()
    assert wait_for(lambda: all(probe(address).ready for address in local_stack(home)[1].values()), 120)
    assert [name for name, pid in pids(home).items() if pid not in (None, second[name])] == [
        "kafka",
        "redis",
        "publisher",
    ]
    assert "publisher has ended, and starts again in 1 s" in Process(SUPERVISOR, home).log.read_text()

    logs = [Process(name, home).log for name in NAMES]
    for log in logs:
        with log.open("ab") as file:
            file.write(b"\n" * LOG_BYTES)
    assert wait_for(lambda: all(log.with_suffix(".log.1").exists() for log in logs), 60)
    assert all(log.stat().st_size < LOG_BYTES for log in logs)
    # It must find the broker ready, although the line that says so has left its log.
    make("up")

    make("down")
    assert not any(pids(home).values()) and Process(SUPERVISOR, home).pid is None
    for name in SERVICES:
        assert json.loads(Process(name, home).log.read_text().splitlines()[-1])["message"] == "stopped"
    assert "nothing is running" in make("down")
    make("up")
    assert head in indexledger("status")


def test_a_port_that_is_taken_is_named_and_nothing_starts(home):
    port = int(os.environ["INDEXLEDGER_KAFKA_PORT"])
    with socket.create_server(("127.0.0.1", port)):
        assert f"port {port}, for kafka, is in use: free it, or set INDEXLEDGER_KAFKA_PORT" in make(
            "up", succeeds=False
        )
    assert not any(pids(home).values())


def test_a_stale_pid_file_gets_no_signal(home):
    with subprocess.Popen(
        [sys.executable, "-c", "input()"], stdin=subprocess.PIPE, start_new_session=True
    ) as bystander:
        (home / "run").mkdir(parents=True)
        (home / "run/calculator.pid").write_text(str(bystander.pid))
        assert "nothing is running" in make("down")
        bystander.communicate(b"\n")
    assert bystander.returncode == 0


@pytest.mark.parametrize(("ci", "outcome"), [("true", pytest.fail), ("", pytest.skip)])
def test_without_java_the_kafka_tests_skip_except_in_ci(ci, outcome, monkeypatch):
    monkeypatch.setattr("tests.support.kafka.missing_tools", lambda: "Java 17 or later")
    monkeypatch.setenv("CI", ci)
    with pytest.raises((pytest.fail.Exception, pytest.skip.Exception), match="needs Java 17") as ended:
        require_kafka()
    assert ended.type is outcome.Exception
