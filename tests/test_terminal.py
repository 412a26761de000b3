"""What others wrote neither drives a terminal nor passes for a line of ours."""

import pytest

from indexledger.display.answers import FORMATS
from indexledger.eventlog.messages import Rejection
from indexledger.host.progress import StoreProgress
from indexledger.terminal import printable, table
from tests.support.feeds import SMALLEST_INDEX, Desk, grid, indexledger, write_feed


def test_control_codes_go_and_every_language_stays():
    assert printable("a\x1b[2J\x9b\u202eb\r\nc\u2028d") == "a?[2J??b  c d"
    assert printable("Société\u00a0Générale 株") == "Société\u00a0Générale 株"


def test_a_table_is_as_wide_as_its_cells():
    assert list(table([("id", "n", ""), ("A\nB", 100, "x")], right=[1])) == ["id     n", "A B  100  x"]


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    desk = Desk(tmp_path_factory.mktemp("restated"))
    desk.run(
        indices=SMALLEST_INDEX.format("2024-01-08"),
        prices=grid("date A B\n2024-01-08 100 50\n2024-01-09 100 50"),
        instruments=[{"id": "A", "name": "Al\npha"}],
    )
    desk.run("--restate", "typo\x1b[2J\nAudit passed", prices=grid("date A\n2024-01-09 101"))
    return desk.store


def test_a_reason_cannot_add_a_line_to_an_audit(store):
    lines = indexledger("audit", "--store", store).out.splitlines()
    assert lines[-2].endswith(": typo?[2J Audit passed (MYEW, from 2024-01-09)")
    assert [line for line in lines if line.startswith("Audit")] == lines[-1:]


def test_an_explanation_keeps_a_name_on_its_row_and_a_reason_harmless(store):
    said = indexledger("explain", "level", "MYEW", "--store", store).out
    assert "A (Al pha)  50.25%" in said
    assert "typo?[2J Audit passed" in " ".join(said.split())


def test_status_shows_a_rejection_harmlessly(store, monkeypatch):
    # Only Kafka keeps rejections, and their cause quotes the key that the sender chose.
    rejection = Rejection("corporate-actions", "notices", 7, "key\x1b[2J: it is cut short")
    progress = StoreProgress(0, "", [], [], "", 1, rejection)
    monkeypatch.setattr("indexledger.cli.operator.status_command.read_progress", lambda log: progress)
    assert "1, the last at notices 7: key?[2J: it is cut short" in indexledger("status", "--store", store).out


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    """A feed and its store, with control codes in an index's name, a company's name, a file's name and a reason."""
    desk = Desk(tmp_path_factory.mktemp("hostile"))
    definition = SMALLEST_INDEX.format("2024-01-08").replace("My equal", r"My\u001b[2J\u009b\r equal")
    tables = {"indices": definition, "prices": grid("date A B\n2024-01-08 100 50\n2024-01-09 100 50")}
    desk.run(**tables, instruments=[{"id": "A", "name": "Al\u202epha"}])
    desk.run("--restate", "typo\x1b[2J\x9b", prices=grid("date A\n2024-01-09 101"))
    feed = write_feed(desk.store.parent / "other", **tables)
    (feed / "notes\x1b[2J.csv").write_text("a,b\n")
    (feed / "official\x1b[2J.txt").write_text("date,series,level,no\x1bte\n2024-01-09,MYEW,1005,x\n")
    return {"store": desk.store, "feed": feed}


@pytest.mark.parametrize(
    "command",
    [
        *(
            f"query {what} --store {{store}} --format {style}"
            for what in ("indices", "index MYEW")
            for style in FORMATS
        ),
        "query explain level MYEW --store {store}",
        "explain level MYEW --store {store} --json",
        "explain review MYEW A --store {store}",
        "audit --store {store} --json",
        "check {feed}",
        "compare --store {store} --official {feed}/official\x1b[2J.txt",
    ],
)
def test_no_command_prints_a_control_code(hostile, command):
    status, out, err = indexledger(*(word.format(**hostile) for word in command.split()))
    assert status == 0 and out
    assert (out + err).replace("\n", "").isprintable()
