"""The examples of docs/kafka-consumer.md, as they stand there, against a real broker and without the project's code."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from contextlib import closing, contextmanager
from pathlib import Path

import kafka
import pytest

from deploy.broker import jars
from indexledger.eventlog import topics
from indexledger.eventlog.api import Fenced
from indexledger.eventlog.kafka.log import KafkaLog
from indexledger.projections.level_topic import last_sequence, offset_after
from indexledger.publisher.service import Publisher
from indexledger.results.signing_keys import SigningKey, make_key_pair
from indexledger.v1.public_pb2 import LevelUpdate
from tests.support import ledgers
from tests.support.ledgers import store
from tests.support.publishing import latest, publish, updates

ROOT = Path(__file__).parents[2]
_CONSOLE_CONSUMER = "org.apache.kafka.tools.consumer.ConsoleConsumer"
PAGE = (ROOT / "docs/kafka-consumer.md").read_text()
KCAT, CONSOLE, GENERATE, PYTHON, JQ = re.findall(r"```\w+\n(.*?)```", PAGE, re.DOTALL)
CLOSES = [(4, 100), (5, 110), (6, 135), (7, 180), (6, 120), (7, 160), (8, 160), (11, 160), (12, 200)]
EXPECTED = [
    f"{2 * place + number} 2024-03-{date:02} {series} {'restated' if place in (4, 5) else 'closing'} {level}.00"
    for place, (date, level) in enumerate(CLOSES)
    for number, series in enumerate(("IX", "IXGR"), 1)
]


@pytest.fixture
def outsider(tmp_path):
    """A folder with protos/ and the two tools, and a way to run bash in it."""
    (tmp_path / "protos").symlink_to(ROOT / "protos")
    tools = {
        "protoc": [sys.executable, "-m", "grpc_tools.protoc"],
        "kafka-console-consumer.sh": ["java", "-XX:TieredStopAtLevel=1", "-cp", f"{jars()}/*", _CONSOLE_CONSUMER],
    }
    for name, command in tools.items():
        (tmp_path / name).write_text(f'#!/bin/sh\nexec {shlex.join(command)} "$@"\n')
        (tmp_path / name).chmod(0o755)

    def run(script):
        environment = os.environ | {"PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}"}
        command = ["bash", "-eo", "pipefail", "-c", script]
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=90)
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run


def pointed_at(url, example):
    address, namespace = url.removeprefix("kafka://").split("/")
    return example.replace("127.0.0.1:9092", address).replace("indexledger.levels", f"{namespace}.indexledger.levels")


@contextmanager
def python_example(url, folder):
    # Without `site`, the project is not on the path.
    environment = os.environ | {"PYTHONPATH": str(Path(kafka.__file__).parents[1])}
    command = [sys.executable, "-S", "-c", pointed_at(url, PYTHON)]
    with subprocess.Popen(command, cwd=folder, env=environment, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield lambda count: [process.stdout.readline().strip() for _ in range(count)]
        finally:
            process.kill()


@pytest.mark.skipif(not shutil.which("kcat") and os.environ.get("CI") != "true", reason="kcat is not on the PATH")
def test_kcat_and_protoc(kafka_log, kafka_url, outsider):
    publish(store(kafka_log, ledgers.restated()))
    fields = dict(re.findall(r'(\w+): "?([^"\n]*)', outsider(pointed_at(kafka_url, KCAT))))
    assert "{sequence} {date} {series} {status} {level}".format(**fields) == EXPECTED[0]


@pytest.mark.skipif(
    not (shutil.which("kcat") and shutil.which("jq")) and os.environ.get("CI") != "true", reason="it needs kcat and jq"
)
def test_kcat_and_jq_read_the_json_copies_and_every_record_says_what_it_holds(kafka_log, kafka_url, outsider, tmp_path):
    make_key_pair(tmp_path / "key", tmp_path / "key.pub")
    key = SigningKey.load(tmp_path / "key")
    publish(store(kafka_log, ledgers.restated()), key=key, with_json=True)
    example = pointed_at(kafka_url, JQ)
    assert outsider(example).splitlines() == EXPECTED
    kcat = example.partition("|")[0]
    assert outsider(f"{kcat.replace('.levels.', '.checkpoints.')} | jq -j .text").count("\nsignature ") == 5
    for topic, content, message in (
        ("levels", "x-protobuf", "LevelUpdate"),
        ("ledger", "x-protobuf", "Sealed"),
        ("notices.json", "json", "Notice"),
    ):
        headers = outsider(f"{kcat.replace('levels.json', topic)} -f '%h\\n'").splitlines()
        assert set(headers) == {f"content-type=application/{content},message-type=indexledger.v1.{message}"}


def test_the_console_consumer_and_protoc(kafka_log, kafka_url, outsider):
    publish(store(kafka_log, ledgers.restated()))
    levels = outsider(pointed_at(kafka_url, CONSOLE)).strip().split("\n\n")
    fields = [dict(re.findall(r'(\w+): "?([^"\n]*)', each)) for each in levels]
    assert ["{sequence} {date} {series} {status} {level}".format(**each) for each in fields] == EXPECTED[:4]
    for_notices = pointed_at(kafka_url, CONSOLE).replace(".levels", ".notices").replace("LevelUpdate", "Notice")
    notices = outsider(for_notices)
    assert re.findall(r"^(\w+) \{", notices, re.MULTILINE) == ["defined", "adjustment", "adjustment", "adjustment"]
    assert 'old_divisor: "10"\n  new_divisor: "8"' in notices


def test_the_python_consumer_resumes_across_crashes_on_both_sides(kafka_log, kafka_url, outsider, tmp_path):
    ledger = ledgers.restated()
    outsider(GENERATE)
    publish(store(kafka_log, ledger, stop=ledger.before))
    with python_example(kafka_url, tmp_path) as lines:
        assert lines(8) == EXPECTED[:8]
    store(kafka_log, ledger, ledger.before)
    stale = Publisher()
    start = stale.recover(kafka_log)[topics.LEDGER]
    with python_example(kafka_url, tmp_path) as lines, closing(KafkaLog.open(kafka_url)) as second:
        publish(second, crash_after=1, commit_size=3)
        with pytest.raises(Fenced):
            kafka_log.append(next(stale.handle(list(kafka_log.read(topics.LEDGER, start)))))
        while publish(second, crash_after=2, commit_size=3):
            pass
        assert lines(10) == EXPECTED[8:]
    assert (len(updates(kafka_log)), last_sequence(kafka_log), latest(kafka_log)["IX"].level) == (18, 18, "200.00")
    for after in (0, 8, 17, 18):
        rest = kafka_log.read(topics.LEVELS, offset_after(kafka_log, after))
        assert [LevelUpdate.FromString(record.value).sequence for record in rest] == list(range(after + 1, 19))
