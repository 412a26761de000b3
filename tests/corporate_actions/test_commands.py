"""A feed with notices, from `indexledger run` to its levels."""

import csv
import json
from contextlib import closing

import pytest

from indexledger.cli.main import main
from indexledger.eventlog.sqlite import SqliteLog
from tests.corporate_actions.test_service import Office
from tests.support import notices as n

INDEX = 'code = "MYEW"\nname = "Mine"\nbase_date = 2024-01-08\nbase_value = 1000\n[weighting]\nscheme = "equal"\n'
SPLIT = n.seev031("SPLF", n.xml_option("SECU", n.xml_shares(n.ALPHA, "NewToOd", 2, 1)))
SPECIAL = n.dividend("20,", isin=n.BETA, details=(n.EX, ":22F::DIVI//SPEC"))


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Two shares at 100. On the 10th A is at 55 and B at 80."""
    monkeypatch.chdir(tmp_path)
    for folder in ("indices", "notices"):
        (tmp_path / "feed" / folder).mkdir(parents=True)
    closes = [("08", 100, 100), ("09", 100, 100), ("10", 55, 80)]
    rows = "".join(f"2024-01-{day},A,{a}\n2024-01-{day},B,{b}\n" for day, a, b in closes)
    (tmp_path / "feed/prices.csv").write_text(f"date,id,close\n{rows}")
    (tmp_path / "feed/instruments.csv").write_text(f"id,isin\nA,{n.ALPHA}\nB,{n.BETA}\n")
    (tmp_path / "feed/indices/MYEW.toml").write_text(INDEX)

    def command(line, status=0, **notices):
        for name, message in notices.items():
            (tmp_path / "feed/notices" / f"{name}.txt").write_bytes(message)
        words = line.replace("run", "run feed --out out --index MYEW").split()
        assert main([*words, "--store", "store"]) == status
        return "".join(capsys.readouterr())

    return command


def last_level():
    with open("out/levels.csv") as file:
        return [row["level"] for row in csv.DictReader(file) if row["series"] == "MYEW"][-1]


def states(command):
    return {each["name"]: each["state"] for each in json.loads(command("notices --json"))}


def test_notices_move_the_level_and_are_listed(command):
    early = n.dividend("9,", reference="EV7", status="PREC", details=(n.EX, ":22F::DIVI//SPEC"))
    said = command("run", split=SPLIT, special=SPECIAL, early=early, coupon=n.mt564("INTR", reference="EV8"))
    assert "notice EV7 is held: it is preliminary (PREC)" in said
    # 1000 x (2 x 55 + 80) / (100 + 100 - 20)
    assert last_level() == "1055.56"
    assert states(command) == {
        "notices/early.txt": "held",
        "notices/special.txt": "applied",
        "notices/split.txt": "applied",
        "notices/coupon.txt": "ignored",
    }
    assert command("notices").splitlines()[-1] == "1 held, 2 applied, 1 ignored"
    assert command("notices --state refused") == "no notices\n"
    assert command("notices --show notices/early.txt") == early.decode()
    assert "no notice has" in command("notices --show other", status=2)


def test_a_late_cancellation_needs_a_restatement(command):
    command("run", split=SPLIT, special=SPECIAL)
    end = n.mt564("DVCA", isin=n.BETA, function="CANC", seme="M2")
    assert "--restate" in command("run", status=2, end=end)
    assert "notices/end.txt" not in states(command)
    command("run --restate withdrawn")
    # 1000 x (2 x 55 + 80) / 200
    assert (last_level(), states(command)["notices/end.txt"]) == ("950.00", "cancelled")


def test_a_late_notice_on_the_topic_is_refused_and_blocks_no_feed(command):
    command("run", split=SPLIT)
    with closing(SqliteLog("store")) as log:
        Office(log).publish(SPECIAL)
        Office(log).pump()
    assert "notice EV1 is refused" in command("run")
    assert last_level() == "950.00"
    command("run --restate late", special=SPECIAL)
    assert (last_level(), set(states(command).values())) == ("1055.56", {"applied"})


def test_a_file_that_is_no_message_refuses_the_feed(command, tmp_path):
    assert "notices/torn.txt: it is cut short" in command("run", status=2, torn=SPECIAL[:200])
    assert not (tmp_path / "store").exists()
