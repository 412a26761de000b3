"""Release 0.1.0, built from this repository's history, to measure against."""

import io
import subprocess
import sys
import tarfile
from functools import cache
from pathlib import Path

from benchmarks.measure import Cost, process

COMMIT = "7e05dcb"
_ROOT = Path(__file__).parent.parent


@cache
def _installed(folder: Path) -> Path:
    """Without its dependencies, so that both sides run on the same libraries."""
    source, target = folder / "release-source", folder / "release"
    archive = subprocess.check_output(["git", "-C", _ROOT, "archive", COMMIT])
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(source, filter="data")
    install = ["install", "--quiet", "--disable-pip-version-check", "--no-deps", "--target", str(target), str(source)]
    subprocess.run([sys.executable, "-m", "pip", *install], check=True)
    return target


def fresh_run(feed: Path, folder: Path) -> Cost:
    """From CSV to result files in `folder`/release-out, on a new store."""
    store, command = folder / "release-store", (sys.executable, "-m", "indexledger")
    store.unlink(missing_ok=True)
    path = f"PYTHONPATH={_installed(folder)}"
    return process("env", path, *command, "run", feed, "--store", store, "--out", folder / "release-out")
