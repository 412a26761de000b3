"""A proxy on loopback between the services and the brokers, which can partition them.

A route is one client's way to every broker. The brokers have a listener for each route, which advertises the proxy's
ports, so a client stays on its route. Across a partition nothing is refused or reset: bytes wait, and arrive when it
heals, as TCP would deliver them.
"""

import asyncio
import socket
import threading
from contextlib import contextmanager, suppress
from functools import partial

from deploy.broker import Listener
from deploy.processes import LOOPBACK, free_ports

# The API key of Kafka's EndTxn request, which commits a transaction.
_END_TRANSACTION = 26
_POLL_SECONDS = 0.02


class Route:
    def __init__(self, name, broker_ports, sockets):
        self.listener = Listener(name, broker_ports, [each.getsockname()[1] for each in sockets])
        self.bootstrap = ",".join(f"{LOOPBACK}:{port}" for port in self.listener.advertised_ports)
        self._sockets = sockets
        self.heal()

    def heal(self):
        self._at_commit = None
        # The ports of the brokers that cannot be reached.
        self.unreachable = set()

    def cut(self, broker=None):
        """From the broker at this place in the cluster, or from all."""
        self.unreachable = set(self.listener.ports if broker is None else [self.listener.ports[broker]])

    def cut_at_next_commit(self, delivered):
        """If the request to commit is `delivered`, only its answer is held up."""
        self._at_commit = "deliver" if delivered else "hold"

    async def serve(self):
        return [
            await asyncio.start_server(partial(self._connect, port), sock=listening)
            for port, listening in zip(self.listener.ports, self._sockets, strict=True)
        ]

    async def _connect(self, port, from_client, to_client):
        with suppress(OSError, asyncio.CancelledError):
            await self._await_link(port)
            from_broker, to_broker = await asyncio.open_connection(LOOPBACK, port)
            await asyncio.gather(
                self._forward(port, from_client, to_broker, requests=True),
                self._forward(port, from_broker, to_client, requests=False),
            )
        to_client.close()

    async def _forward(self, port, source, target, requests):
        try:
            with suppress(OSError):
                while data := await source.read(1 << 16):
                    passes = False
                    if requests and self._at_commit and _is_a_commit(data):
                        passes, self._at_commit = self._at_commit == "deliver", None
                        self.cut()
                    if not passes:
                        await self._await_link(port)
                    target.write(data)
                    await target.drain()
            # The other side cannot learn of a closed connection across a partition either.
            await self._await_link(port)
        finally:
            target.close()

    async def _await_link(self, port):
        while port in self.unreachable:
            await asyncio.sleep(_POLL_SECONDS)


def _is_a_commit(data):
    """A request starts with its size and its API key. This one is small, and is sent alone."""
    return (int.from_bytes(data[:4]), int.from_bytes(data[4:6])) == (len(data) - 4, _END_TRANSACTION)


@contextmanager
def proxied_routes(count, brokers):
    sockets = [[socket.create_server((LOOPBACK, 0)) for _ in range(brokers)] for _ in range(count)]
    ports = free_ports(count * brokers)
    routes = [Route(f"ROUTE{number}", ports[number::count], sockets[number]) for number in range(count)]
    stopping = threading.Event()

    async def serve():
        servers = [server for route in routes for server in await route.serve()]
        while not stopping.is_set():
            await asyncio.sleep(0.1)
        for server in servers:
            server.close()

    thread = threading.Thread(target=asyncio.run, args=(serve(),), name="proxy", daemon=True)
    thread.start()
    try:
        yield routes
    finally:
        stopping.set()
        thread.join(30)
