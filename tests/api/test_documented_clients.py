"""The examples of docs/grpc-client.md and docs/security.md as they stand there, against `indexledger serve`."""

import datetime as dt
import json
import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.support.feeds import Run, indexledger

ROOT = Path(__file__).parents[2]


def examples(page):
    return re.findall(r"```\w+\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)


SERVE, ASK, FOLLOW, CLOSE, PYTHON, QUERY = examples("grpc-client.md")
CERTIFY, SERVE_SECURELY, ASK_SECURELY, RESTATE, SIGN, OPENSSL, VERIFY = examples("security.md")


@pytest.fixture(scope="module")
def grpcurl_folder():
    gopath = os.environ.get("GOPATH") or Path.home() / "go"
    found = shutil.which("grpcurl") or shutil.which("grpcurl", path=f"{gopath}/bin")
    if not found:
        reason = "grpcurl is missing: go install github.com/fullstorydev/grpcurl/cmd/grpcurl@v1.9.3"
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)
    return Path(found).parent


class Terminal:
    def __init__(self, folder, tools):
        self.folder, self.address = folder, ""
        (folder / "protos").symlink_to(ROOT / "protos")
        (folder / "tmp").mkdir()
        path = os.pathsep.join([str(Path(sys.executable).parent), str(tools), os.environ["PATH"]])
        self._environment = os.environ | {"PATH": path, "INDEXLEDGER_GRPC_PORT": "0", "TMPDIR": str(folder / "tmp")}

    @contextmanager
    def started(self, script, shell=("bash", "-ec")):
        command = [*shell, script.replace("127.0.0.1:50051", self.address)]
        options = {"cwd": self.folder, "env": self._environment, "start_new_session": True}
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **options) as process:
            try:
                yield process
            finally:
                if process.poll() is None:
                    os.killpg(process.pid, signal.SIGKILL)

    def run(self, script, shell=("bash", "-ec")):
        with self.started(script, shell) as process:
            out = process.communicate(timeout=120)[0]
        assert process.returncode == 0
        return out

    @contextmanager
    def serving(self, script):
        with self.started(script.replace("indexledger serve", "exec indexledger serve")) as server:
            self.address = next(line for line in server.stdout if line.startswith("Serving")).split()[-1]
            yield
            server.terminate()
            assert server.wait(60) == 0
            # No process is left in its group, and no file in its temporary folder.
            with pytest.raises(ProcessLookupError):
                os.killpg(server.pid, 0)
            assert not list((self.folder / "tmp").iterdir())


def messages(lines):
    """Of grpcurl's output."""
    text = ""
    for line in lines:
        text += line if text or line.startswith("{") else ""
        if line.startswith("}"):
            yield json.loads(text)
            text = ""


def test_the_client_page(tmp_path, grpcurl_folder):
    terminal = Terminal(tmp_path, grpcurl_folder)
    with terminal.serving(SERVE):
        whole = Run(tmp_path / "feed", tmp_path / "other", tmp_path / "out", "--index", "MYEW")
        level = {(row["date"][5:], row["series"]): row["level"] for row in whole.rows("levels")}
        out = terminal.run(ASK).splitlines(keepends=True)
        health, latest, history = messages(out)
        assert {"indexledger.v1.IndexService\n", "indexledger.v1.OperatorService\n"} <= set(out)
        assert (health["status"], latest["level"]["level"]) == ("SERVING", level["06-26", "MYEW"])
        assert [each["level"] for each in history["levels"]] == [level["06-25", "MYEWGR"], level["06-26", "MYEWGR"]]
        with terminal.started(FOLLOW) as follower:
            heard = messages(follower.stdout)
            assert "levels" not in next(heard)
            assert json.loads(terminal.run(CLOSE))["result"]["outcome"] == "committed"
            assert [each["level"] for each in next(heard)["levels"]] == [level["06-27", "MYEW"]]
        first, shape, heaviest, *rest = terminal.run(PYTHON, (sys.executable, "-c")).splitlines()
        assert (first, shape, heaviest[:3]) == (f"2024-06-27 {level['06-27', 'MYEW']}", "(19, 5)", "SIM")
        assert rest == [level["06-28", "MYEW"], level["06-27", "MYEW"]]
        out = terminal.run(QUERY)
        assert re.search(rf"MYEWGR +2024-06-28 +closing +{level['06-28', 'MYEWGR']}\n", out)
        assert f"\n2024-06-28,MYEW,{level['06-28', 'MYEW']}," in out
        assert "SIM1 stays in MYEW" in out
        follow_a_session(terminal)


def follow_a_session(terminal):
    """Monday 1 July, from 09:00:00 to the close."""
    with terminal.started(FOLLOW) as follower:
        heard = messages(follower.stdout)
        next(heard)
        terminal.run("indexledger live play --store store --force --speed 1000000")
        levels = (level for response in heard for level in response["levels"])
        day = [next(levels)]
        while day[-1]["status"] != "closing":
            day.append(next(levels))
    *during, close = day
    opens = dt.datetime.fromisoformat("2024-07-01T09:00:00+02:00")
    assert [each["time"] for each in during] == [
        (opens + dt.timedelta(seconds=15 * step)).isoformat() for step in range(len(during))
    ]
    assert during[-1]["time"] >= "2024-07-01T17:30"
    assert f"2024-07-01,MYEW,{close['level']}," in terminal.run(QUERY.splitlines()[1])


def test_the_security_page(tmp_path, grpcurl_folder):
    indexledger("init", tmp_path / "feed")
    indexledger("run", tmp_path / "feed", "--index", "MYEW", "--store", tmp_path / "store")
    terminal = Terminal(tmp_path, grpcurl_folder)
    terminal.run(CERTIFY)
    with terminal.serving(SERVE_SECURELY):
        out = terminal.run(ASK_SECURELY)
        assert "2024-06-28" in out
        assert "indexledger.v1.IndexService" in out
        proposed, shown, approved = terminal.run(RESTATE, (sys.executable, "-c")).splitlines()
        assert (proposed, shown[:17], approved) == ("awaiting_approval", "maker wrong close", "committed")
    assert (tmp_path / "maker.token").stat().st_mode & 0o077 == 0
    assert (tmp_path / "maker.token").read_bytes().strip() not in (tmp_path / "store").read_bytes()


def test_a_checkpoint_is_checked_as_the_security_page_says(tmp_path):
    indexledger("init", tmp_path / "feed")
    terminal, kept = Terminal(tmp_path, tmp_path), tmp_path / "checkpoint.txt"
    terminal.run(SIGN)
    text = kept.read_text()
    assert text == (tmp_path / "out/daily/2024-06-28/checkpoint.txt").read_text()
    assert "Verified Successfully" in terminal.run(OPENSSL)
    assert "\ndate 2024-06-28\n" in terminal.run(VERIFY, (sys.executable, "-c"))
    digest = terminal.run("openssl pkey -pubin -in signing.key.pub -outform DER | openssl dgst -sha256 -r")
    assert f"\nkey {digest[:16]}\n" in text
    kept.write_text(text.replace("2024-06-28", "2024-06-27"))
    for script, shell in ((OPENSSL, ("bash", "-ec")), (VERIFY, (sys.executable, "-c"))):
        with terminal.started(script, shell) as check:
            assert check.wait(120) == 1
