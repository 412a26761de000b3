"""The worker process, in which the calculator of a back-fill runs beside the command's review engine.

This is the only process boundary inside a command. The two sides meet in the store, as services do on Kafka. The
command's one message is a line on the worker's standard input, which says that all the reviews have been written.
"""

import gc
import logging
import os
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path

from indexledger.eventlog.sqlite import SqliteLog
from indexledger.host.embedded import EmbeddedHost
from indexledger.host.service_names import CALCULATOR
from indexledger.host.wiring import build_service

_POLL_SECONDS = 0.005

logger = logging.getLogger(__name__)


def calculate_in_worker(store: Path, review: Callable[[], None], while_waiting: Callable[[], None]) -> bool:
    """Call `review` while a worker calculates, and then `while_waiting` until it ends. Returns whether it finished.

    A worker that fails reports nothing. The caller's own calculator carries on, and meets any lasting error itself.
    """
    # -P keeps the working directory off the module path.
    command = [sys.executable, "-P", "-m", __name__, str(store.absolute())]
    quiet = subprocess.DEVNULL
    try:
        worker = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet, bufsize=0)
    except OSError as error:
        logger.warning("no worker process could be started, so the calculation takes longer: %s", error)
        review()
        return False
    with worker:
        try:
            review()
            with suppress(BrokenPipeError):
                os.write(worker.stdin.fileno(), b"\n")  # type: ignore[union-attr]
            while worker.poll() is None:
                while_waiting()
                with suppress(subprocess.TimeoutExpired):
                    worker.wait(_POLL_SECONDS)
        finally:
            worker.kill()
    if worker.returncode:
        logger.warning("the worker process ended with status %d, so this process carries on", worker.returncode)
    return not worker.returncode


def _listen(reviewed: threading.Event) -> None:
    """Standard input ends only if the command has died, and the worker must not outlive it."""
    while os.read(sys.stdin.fileno(), 1):
        reviewed.set()
    os._exit(1)


def _calculate(store: str) -> None:
    reviewed = threading.Event()
    threading.Thread(target=_listen, args=(reviewed,), daemon=True).start()
    with closing(SqliteLog(store)) as log:
        host = EmbeddedHost(log, [build_service(CALCULATOR, log)])
        while not reviewed.wait(_POLL_SECONDS):
            host.pump()
        host.pump()
        # The command is waiting, and would gain nothing from an orderly release of millions of objects.
        os._exit(0)


if __name__ == "__main__":
    # A back-fill holds millions of objects and makes almost no cycles.
    gc.disable()
    _calculate(sys.argv[1])
