"""The real gRPC server with a real Redis server, on a thread of this process."""

import queue
import threading
import time
from contextlib import contextmanager

import pytest

from indexledger.client import ApiError
from indexledger.host.publishing import serve
from indexledger.host.store import open_store
from indexledger.publisher.api.access import new_token
from indexledger.settings import Settings


@contextmanager
def served(path, read_only=False, **settings):
    """The address of a server over the store at `path`, which need not exist yet."""
    stop, news = threading.Event(), queue.Queue()
    chosen = Settings.load(**{"grpc_port": 0} | settings)

    def run():
        try:
            with open_store(str(path), create=True) as store:
                serve(store, chosen, stop, news.put, read_only)
        except Exception as error:
            news.put(error)

    thread = threading.Thread(target=run)
    thread.start()
    try:
        address = news.get(timeout=120)
        if isinstance(address, Exception):
            raise address
        yield address
    finally:
        stop.set()
        thread.join()
    if not news.empty():
        raise news.get()


def write_tokens(path, **roles):
    """Each name's token."""
    made = {name: new_token(name, role) for name, role in roles.items()}
    path.write_text("".join(f"{line}\n" for _, line in made.values()))
    return {name: token for name, (token, _) in made.items()}


@contextmanager
def fails(status, match=None):
    with pytest.raises(ApiError, match=match) as caught:
        yield caught
    assert caught.value.status == status, caught.value


def eventually(question, seconds=60):
    """The first answer that is neither false nor UNAVAILABLE."""
    deadline = time.monotonic() + seconds
    while True:
        try:
            if answer := question():
                return answer
        except ApiError as error:
            if error.status != "UNAVAILABLE":
                raise
        assert time.monotonic() < deadline, "no answer came"
        time.sleep(0.02)


def status_of(question):
    try:
        question()
    except ApiError as error:
        return error.status
    return "OK"
