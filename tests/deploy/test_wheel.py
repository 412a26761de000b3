import os
import subprocess
import sys
import sysconfig
from zipfile import ZipFile

import pytest

from tests.deploy.commands import small_feed
from tests.support.shared import ROOT


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder], cwd=ROOT, check=True)
    with ZipFile(next(folder.glob("*.whl"))) as archive:
        yield archive


def test_it_holds_every_file_of_the_one_package_and_nothing_else(wheel):
    sources = {
        str(path.relative_to(ROOT / portion))
        for portion in ("libs", "services")
        for path in (ROOT / portion).rglob("*")
        if path.is_file() and "__pycache__" not in path.parts
    }
    assert {name for name in wheel.namelist() if ".dist-info/" not in name} == sources
    assert {name.partition("/")[0] for name in sources} == {"indexledger"}
    assert {"indexledger/definitions/indices/PX1.toml", "indexledger/definitions/calendar.csv"} <= sources


def test_it_pins_each_dependency_and_offers_the_command(wheel):
    about = {name.partition("/")[2]: wheel.read(name).decode() for name in wheel.namelist() if ".dist-info/" in name}
    requirements = [line for line in about["METADATA"].splitlines() if line.startswith("Requires-Dist:")]
    assert requirements and [line for line in requirements if "==" not in line.partition(";")[0]] == []
    assert "indexledger = indexledger.cli.main:main" in about["entry_points.txt"]


def test_without_a_compiler_it_is_built_all_the_same(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    said = subprocess.run(
        build, cwd=ROOT, env=os.environ | {"CC": "absent"}, capture_output=True, text=True, check=True
    )
    assert "without its compiled parts" in said.stderr
    with ZipFile(next(tmp_path.glob("*-py3-none-any.whl"))) as archive:
        assert [name for name in archive.namelist() if name.endswith(".so")] == []


def test_it_runs_without_the_checkout(wheel, tmp_path):
    wheel.extractall(tmp_path / "site")
    # -S leaves out the .pth file of the editable install, which points at the checkout.
    path = os.pathsep.join([str(tmp_path / "site"), sysconfig.get_path("purelib")])
    command = [
        sys.executable,
        "-S",
        "-m",
        "indexledger",
        "run",
        *small_feed(tmp_path / "feed"),
        "--store",
        "s",
        "--out",
        "o",
    ]
    subprocess.run(command, cwd=tmp_path, env=os.environ | {"PYTHONPATH": path}, check=True)
    # Half of 13/10 and half of 23/20.
    assert "2024-01-05,MYEW,1225.00," in (tmp_path / "o/levels.csv").read_text()
