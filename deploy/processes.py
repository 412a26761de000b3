"""Background processes that outlive the command that started them."""

import fcntl
import os
import signal
import socket
import subprocess
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import IO

LOOPBACK = "127.0.0.1"


class StackError(Exception):
    """Something would not start or stop. The message says what to do."""


class Process:
    """A process that keeps its pid file locked while it runs, so that a reused pid is never signalled."""

    def __init__(self, name: str, home: Path) -> None:
        self.name = name
        self.log = home / "logs" / f"{name}.log"
        self._pid_file = home / "run" / f"{name}.pid"
        self._child: subprocess.Popen[bytes] | None = None

    @property
    def pid(self) -> int | None:
        """None unless it is running."""
        if self._child:
            self._child.poll()
        with suppress(FileNotFoundError), self._pid_file.open() as file:
            # While another command is starting the process, the file is locked but has no pid yet.
            if not wait_for(lambda: try_lock(file, fcntl.LOCK_SH) or self._pid_file.stat().st_size, 30):
                raise StackError(f"{self.name} is running, but {self._pid_file} does not have its pid")
            if not try_lock(file, fcntl.LOCK_SH):
                return int(file.read())
        return None

    def start(self, command: Sequence[str], environment: Mapping[str, str] | None = None) -> None:
        for folder in (self.log.parent, self._pid_file.parent):
            folder.mkdir(parents=True, exist_ok=True)
        with self._pid_file.open("a") as pid_file, self.log.open("ab") as log:
            # Whoever asks for the pid holds the lock for a moment.
            if not wait_for(lambda: try_lock(pid_file, fcntl.LOCK_EX), 1):
                raise StackError(f"{self.name} is already running")
            pid_file.truncate(0)
            self._child = subprocess.Popen(
                command,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                pass_fds=[pid_file.fileno()],
                start_new_session=True,
            )
            pid_file.write(f"{self._child.pid}\n")

    def signal(self, number: int) -> None:
        if pid := self.pid:
            with suppress(ProcessLookupError):
                os.killpg(pid, number)

    def kill(self) -> None:
        if pid := self.pid:
            self.signal(signal.SIGKILL)
            if not wait_for(lambda: self.pid != pid, 30):
                raise StackError(f"{self.name} (pid {pid}) did not end")

    def stop(self) -> None:
        self.ask_to_stop()
        self.wait_or_kill()

    def ask_to_stop(self) -> None:
        self.signal(signal.SIGTERM)
        self.signal(signal.SIGCONT)

    def wait_or_kill(self, patience: float = 30) -> None:
        if not wait_for(lambda: self.pid is None, patience):
            self.kill()

    def exit_status(self, patience: float = 30) -> int:
        """Wait for the end of a process that this object started."""
        if self._child is None:
            raise StackError(f"{self.name} was not started from here")
        return self._child.wait(patience)

    def wait_until(self, ready: Callable[[], bool], patience: float = 120) -> None:
        in_time = wait_for(lambda: self.pid is None or ready(), patience)
        if not in_time or self.pid is None:
            fault = "has stopped" if in_time else f"is not ready after {patience:.0f} s"
            last_lines = self.log.read_text(errors="replace").splitlines()[-12:]
            raise StackError("\n  ".join([f"{self.name} {fault}. The end of {self.log}:", *last_lines]))


def try_lock(file: IO[str], kind: int) -> bool:
    try:
        fcntl.flock(file, kind | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def wait_for(condition: Callable[[], object], patience: float) -> bool:
    deadline = time.monotonic() + patience
    while not condition():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.05)
    return True


def free_ports(count: int) -> list[int]:
    with ExitStack() as held:
        return [held.enter_context(socket.create_server((LOOPBACK, 0))).getsockname()[1] for _ in range(count)]


def is_free(port: int) -> bool:
    try:
        socket.create_server((LOOPBACK, port)).close()
    except OSError:
        return False
    return True


def is_listening(port: int) -> bool:
    with socket.socket() as client:
        client.settimeout(2)
        return client.connect_ex((LOOPBACK, port)) == 0
