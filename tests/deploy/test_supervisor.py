"""The supervisor's delays and its rotation of logs. test_make_up.py runs it over the real stack."""

from itertools import pairwise
from types import SimpleNamespace

import pytest

from deploy import supervisor
from deploy.processes import StackError
from deploy.supervisor import Supervised, rotate


def launch_times(lifetimes):
    """The second of each launch of a process that runs for these numbers of seconds. None is a launch that fails."""
    process, launches, ends = SimpleNamespace(name="service", pid=None), [], 0

    def launch():
        nonlocal ends
        lifetime = lifetimes[len(launches)]
        launches.append(now)
        if lifetime is None:
            raise StackError("no such program")
        ends = now + lifetime

    supervised, now = Supervised(process, launch), 0
    while len(launches) < len(lifetimes):
        process.pid = 1 if now < ends else None
        supervised.check(now)
        now += 1
    return launches


@pytest.mark.parametrize("lifetime", [1, None])
def test_the_delay_doubles_up_to_a_minute_while_a_process_keeps_ending(lifetime):
    # It takes one second to notice each end.
    gaps = [later - earlier - 1 for earlier, later in pairwise(launch_times([lifetime] * 8))]
    assert gaps == [2, 4, 8, 16, 32, 60, 60]


def test_the_delay_is_a_second_again_after_a_long_run():
    *_, long_run, last = launch_times([1, 1, 1, 400, 1])
    assert last == long_run + 400 + 1


def test_a_full_log_is_rotated_under_its_writer_and_the_oldest_file_is_dropped(tmp_path, monkeypatch):
    monkeypatch.setattr(supervisor, "LOG_BYTES", 4)
    log = tmp_path / "kafka.log"
    with log.open("ab", buffering=0) as writer:
        for character in b"aabbccddeeffg":
            writer.write(bytes([character]) * 2)
            rotate(log)
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {
        "kafka.log": "gg",
        "kafka.log.1": "ffff",
        "kafka.log.2": "eeee",
        "kafka.log.3": "dddd",
        "kafka.log.4": "cccc",
    }
