"""Running one case. Its input depends only on the seed, the target's name and the case's number."""

import resource
import shutil
import signal
import sys
import traceback
from collections.abc import Callable
from contextlib import contextmanager
from pathlib import Path
from random import Random
from typing import NamedTuple

from tests.feed.feeds import write

READ, REFUSED = "read", "refused"
FAILURES = RAISED, HUNG, GREW = "raised", "hung", "took too much memory"
OUTCOMES = (READ, REFUSED, *FAILURES)
SECONDS = 20
MOST_GROWTH = 2**30


class Target(NamedTuple):
    """`make` gives the files of a case by name. `read` takes their folder, and says whether they were accepted."""

    make: Callable[[Random], dict[str, bytes]]
    read: Callable[[Path], bool]


class Result(NamedTuple):
    outcome: str
    details: str = ""


class Hang(BaseException):
    """It is no Exception, so that a parser's own handlers cannot take it for bad input."""


def files_of(name, target, seed, number):
    return target.make(Random(f"{seed} {name} {number}"))


def run_case(name, target, seed, number, work, seconds=SECONDS):
    folder = write(work / f"{name}-{seed}-{number}", files_of(name, target, seed, number))
    before = _peak_memory()
    try:
        with _processor_time_limit(seconds):
            accepted = target.read(folder)
    except KeyboardInterrupt:
        raise
    except BaseException as error:  # A panic in polars is no Exception either.
        return Result(HUNG if isinstance(error, Hang) else RAISED, traceback.format_exc(-6)[-4000:])
    if (growth := _peak_memory() - before) > MOST_GROWTH:
        return Result(GREW, f"The peak rose by {growth >> 20} MiB.")
    shutil.rmtree(folder)
    return Result(READ if accepted else REFUSED)


@contextmanager
def _processor_time_limit(seconds):
    """Unlike the time by the clock, processor time does not grow when the machine is busy."""

    def interrupt(*_):
        raise Hang(f"still running after {seconds} seconds of processor time")

    previous = signal.signal(signal.SIGPROF, interrupt)
    signal.setitimer(signal.ITIMER_PROF, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, previous)


def _peak_memory():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
