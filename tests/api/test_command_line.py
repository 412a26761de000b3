"""`indexledger query` and `indexledger serve`."""

import json
import subprocess
import sys

import pytest

from deploy.processes import free_ports
from indexledger.client import Client
from tests.support.api import eventually, fails, served
from tests.support.feeds import SMALLEST_INDEX, Desk, grid, indexledger

QUESTIONS = (
    "indices",
    "index ixgr",
    "levels IX --first-published",
    "composition IX 2024-03-11 --moment close",
    "pro-forma IX 2024-03-07",
    "divisors IX",
    "reviews IX --from 2024-03-11",
    "warnings IX",
    "latest --known-at F=13",
)


@pytest.mark.parametrize("style", ["table", "csv", "json"])
def test_a_store_answers_as_its_server_does(story, story_path, style):
    for question in QUESTIONS:
        words = "query", *question.split(), "--format", style
        answer = indexledger(*words, "--server", story.address)
        assert (answer.status, answer.err) == (0, "")
        assert len(answer.out.splitlines()) > 1
        assert indexledger(*words, "--store", story_path) == answer


def test_the_three_formats(story_path):
    def ask(style):
        return indexledger("query", "composition", "IX", "2024-03-04", "--store", story_path, "--format", style).out

    assert ask("table").splitlines()[:5] == [
        "IX after the close of 2024-03-04: divisor 10",
        "",
        "id  shares  free_float  capping  price  weight",
        "A       10           1        1     60     0.6",
        "B       20           1        1     20     0.4",
    ]
    assert ask("csv").splitlines()[:2] == [
        "id,shares,free_float,capping,price,weight,index,date,moment,divisor",
        "A,10,1,1,60,0.6,IX,2024-03-04,after_close,10",
    ]
    document = json.loads(ask("json"))
    assert (document["members"][1]["weight"], list(document["ledger_position"])) == ("0.4", ["F"])


def test_mistakes_get_a_message_and_status_2(story, story_path, tmp_path):
    (port,) = free_ports(1)
    for words, cause in (
        (("levels", "NOPE", "--store", story_path), "no series has the code 'NOPE'"),
        (("levels", "IX", "--from", "4/3/24", "--server", story.address), "'4/3/24' is not a date"),
        (("indices", "--store", tmp_path / "absent"), "there is no store"),
        (("indices", "--server", "127.0.0.1"), "write HOST:PORT"),
        (("indices", "--server", f"127.0.0.1:{port}"), "Start a server with `indexledger serve`"),
    ):
        answer = indexledger("query", *words)
        assert (answer.status, answer.out, cause in answer.err) == (2, "", True), answer.err


def test_query_imports_only_what_it_uses(story, story_path):
    script = "import sys; from indexledger.cli.main import main; assert not main(sys.argv[1:]); print(*sys.modules)"
    for source, unused in ((("--server", story.address), "pydantic"), (("--store", story_path), "grpc")):
        command = [sys.executable, "-c", script, "query", "levels", "IX", "--format", "csv", *source]
        modules = set(subprocess.run(command, capture_output=True, text=True, check=True).stdout.split())
        assert "indexledger.client" in modules
        assert not modules & {"faust", "pandas", "polars", "redis", "kafka", unused}


def test_serve_says_when_its_port_is_taken(story, story_path):
    port = story.address.rpartition(":")[2]
    command = [sys.executable, "-m", "indexledger", "serve", "--store", story_path, "--port", port]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert (done.returncode, "Traceback" in done.stderr) == (2, False)
    assert f"cannot listen on {story.address}" in done.stderr


def test_serve_follows_a_run_and_never_writes_to_a_read_only_store(tmp_path):
    desk = Desk(tmp_path)
    desk.run(indices=SMALLEST_INDEX.format("2024-01-08"), prices=grid("date A B\n2024-01-08 100 50"))
    before = desk.store.read_bytes()
    with served(desk.store, read_only=True) as address, Client(address) as client:
        assert client.latest("MYEW").level == 1000
        with fails("FAILED_PRECONDITION", "read-only"):
            client.submit("key", close=True)
        assert desk.store.read_bytes() == before
        desk.run(prices=grid("date A B\n2024-01-09 110 50"))
        eventually(lambda: client.latest("MYEW").level == 1050)
