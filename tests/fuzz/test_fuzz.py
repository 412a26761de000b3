"""A short run of every target, and the proof that the harness can fail."""

import contextlib
import re
import tempfile

import pytest

from indexledger.iso import mt564
from tests.fuzz import harness
from tests.fuzz.__main__ import main
from tests.fuzz.targets import TARGETS


@pytest.fixture(autouse=True)
def own_temporary_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))


@pytest.mark.parametrize("name", TARGETS)
def test_a_short_run_finds_nothing(name, capsys):
    status = main(["--seed", "1", "--cases", "20", "--target", name])
    printed = capsys.readouterr().out
    assert status == 0, printed
    read, refused = map(int, re.search(r"(\d+) read, (\d+) refused", printed).groups())
    assert read + refused == 20 and refused


@pytest.mark.parametrize("name", TARGETS)
def test_the_seed_alone_decides_the_cases(name):
    def cases(seed):
        return [harness.files_of(name, TARGETS[name], seed, number) for number in range(4)]

    assert cases(1) == cases(1) != cases(2)


def divide_by_zero(text):
    return 1 / 0


def loop_for_ever(text):
    while True:
        with contextlib.suppress(Exception):
            sum(range(1000))


def backtrack_for_ever(text):
    return re.fullmatch("(a+)+b", "a" * 99)


@pytest.mark.parametrize(
    ("fault", "outcome"), [(divide_by_zero, "raised"), (loop_for_ever, "hung"), (backtrack_for_ever, "hung")]
)
def test_a_planted_fault_is_reported_with_its_input_and_how_to_repeat_it(tmp_path, monkeypatch, capsys, fault, outcome):
    monkeypatch.setattr(mt564, "split", fault)
    assert main(["--seed", "7", "--first", "3", "--cases", "1", "--target", "mt564", "--seconds", "0.3"]) == 1
    printed = capsys.readouterr().out
    assert f"{outcome}: python -m tests.fuzz --seed 7 --target mt564 --first 3 --cases 1" in printed
    assert fault.__name__ in printed
    (kept,) = tmp_path.glob("*/mt564-7-3/notice")
    assert kept.read_bytes() == harness.files_of("mt564", TARGETS["mt564"], 7, 3)["notice"]
