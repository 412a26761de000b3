"""A second core for a long job, from a forked copy of this process.

The copy only saves time. Where none can be made, or it fails, the work is done here, and any error is raised here.
"""

import os
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, Generic, Self, TypeVar

if TYPE_CHECKING:
    from multiprocessing.connection import Connection
    from multiprocessing.process import BaseProcess

T = TypeVar("T")
# The length of history from which work on it is worth a second process.
BACK_FILL_DAYS = 250
_allowed = ContextVar("allowed", default=False)


@contextmanager
def forking_allowed() -> Iterator[None]:
    """For a command that has its process to itself: in another program, any library might mind a fork."""
    token = _allowed.set(True)
    try:
        yield
    finally:
        _allowed.reset(token)


def can_fork() -> bool:
    alone = _allowed.get() and threading.active_count() == 1
    return alone and sys.platform == "linux" and len(os.sched_getaffinity(0)) > 1


class Aside(Generic[T]):
    """`work` must be safe to begin again, and must use neither polars nor a connection that is open now."""

    def __init__(self, work: Callable[[], T], worthwhile: bool = True) -> None:
        self._work, self._worthwhile = work, worthwhile
        self._copy: tuple[BaseProcess, Connection] | None = None

    def __enter__(self) -> Self:
        if self._worthwhile and can_fork():
            import multiprocessing

            ours, theirs = multiprocessing.Pipe(duplex=False)
            process = multiprocessing.get_context("fork").Process(target=self._in_the_copy, args=(theirs,))
            # Python warns of the idle threads of polars and numpy, which the copy does not call on.
            with theirs, warnings.catch_warnings(action="ignore", category=DeprecationWarning):
                try:
                    process.start()
                    self._copy = process, ours
                except OSError:
                    ours.close()
        return self

    def __exit__(self, *error: object) -> None:
        if self._copy:
            (process, answers), self._copy = self._copy, None
            process.kill()
            process.join()
            answers.close()

    def is_busy(self, wait: float) -> bool:
        """Whether the copy is still at work after `wait` seconds."""
        return self._copy is not None and not self._copy[1].poll(wait)

    def result(self) -> T:
        if self._copy:
            try:
                value: T = self._copy[1].recv()
                # It has finished, and need not be waited for while it gives its memory back.
                self._copy[1].close()
                self._copy = None
                return value
            except (EOFError, OSError):
                self.__exit__()
        return self._work()

    def _in_the_copy(self, answers: "Connection") -> None:
        try:
            threading.Thread(target=_end_with_parent, daemon=True).start()
            answers.send(self._work())
        finally:
            os._exit(0)


def _end_with_parent() -> None:
    from multiprocessing import parent_process

    if parent := parent_process():
        parent.join()
    os._exit(0)
