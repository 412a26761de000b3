"""Commands as a user runs them."""

import os
import subprocess
import sys

from tests.support.shared import shared


def indexledger(*words, status=0, **settings):
    environment = os.environ | {f"INDEXLEDGER_{name.upper()}": str(value) for name, value in settings.items()}
    command = [sys.executable, "-m", "indexledger", *map(str, words)]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout + done.stderr


def cac_40():
    return [shared("data/cac40-2023q1/feed"), "--index", "PX1", "--no-reviews"]


def run(feed, store, out, **settings):
    """The head hash, and the bytes of every result file."""
    said = indexledger("run", *feed, "--store", store, "--out", out, "--timeout", 120, **settings)
    files = {str(path.relative_to(out)): path.read_bytes() for path in out.rglob("*.csv")}
    assert files["levels.csv"].count(b"\n") > 1
    return said.partition("Head hash ")[2][:64], files


def small_feed(folder, actions=""):
    """Two listings and four days."""
    (folder / "indices").mkdir(parents=True, exist_ok=True)
    definition = (
        'code = "MYEW"\nname = "Mine"\nbase_date = 2024-01-02\nbase_value = 1000\n[weighting]\nscheme = "equal"\n'
    )
    (folder / "indices/MYEW.toml").write_text(definition)
    closes = [
        f"2024-01-0{day},{listing},{price + day}" for day in range(2, 6) for listing, price in (("A", 8), ("B", 18))
    ]
    (folder / "prices.csv").write_text("\n".join(["date,id,close", *closes, ""]))
    (folder / "actions.csv").write_text(f"action_id,id,type,date,amount\n{actions}")
    return [folder, "--index", "MYEW"]
