"""A subscriber can tell a quiet market from a server that has lost its log or has stopped sending."""

import queue
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing

import grpc
import pytest
from grpc_health.v1.health_pb2 import HealthCheckRequest, HealthCheckResponse
from grpc_health.v1.health_pb2_grpc import HealthStub
from rich.console import Console

from indexledger.client import Client
from indexledger.display.level_board import LevelBoard
from indexledger.eventlog.kafka.log import KafkaLog
from indexledger.eventlog.sqlite import SqliteLog
from indexledger.publisher.api import stream
from indexledger.v1 import api_pb2 as pb
from indexledger.v1.api_pb2_grpc import IndexServiceStub
from tests.support import ledgers
from tests.support.api import eventually, fails, served
from tests.support.kafka import running_cluster
from tests.support.stack import Stack

LEDGER = ledgers.restated()


@pytest.fixture
def log(tmp_path):
    with closing(SqliteLog(tmp_path / "store")) as log:
        yield ledgers.store(log, LEDGER, stop=LEDGER.before)


def test_only_a_subscriber_that_asks_gets_heartbeats(log):
    with served(log.path) as address, grpc.insecure_channel(address) as channel:
        plain, asking = (
            IndexServiceStub(channel).StreamLevels(pb.StreamLevelsRequest(heartbeat_seconds=seconds), timeout=60)
            for seconds in (0, 1)
        )
        assert (next(plain).heartbeat_seconds, next(asking).heartbeat_seconds) == (0, 1)
        beat = next(asking)
        assert (list(beat.levels), beat.sequence, beat.trouble) == ([], 8, "")
        ledgers.store(log, LEDGER, LEDGER.before)
        assert next(plain).levels[0].sequence == 9


def test_the_client_notices_a_silent_server_and_resumes(log, monkeypatch):
    """The first subscription hangs in the server, on a connection that stays alive."""
    monkeypatch.setattr("indexledger.client._subscription.HEARTBEAT_SECONDS", 1)
    take, calls, released, told = stream.LevelStream._take_recent, [], threading.Event(), []

    def hang_once(self, after):
        calls.append(after)
        if len(calls) == 1:
            ledgers.store(log, LEDGER, LEDGER.before)
            released.wait(60)
        return take(self, after)

    monkeypatch.setattr(stream.LevelStream, "_take_recent", hang_once)
    with served(log.path) as address, Client(address) as client:
        level = next(client.stream(on_trouble=told.append))
        released.set()
    assert (level.sequence, told) == (9, ["the server has sent no heartbeat for 3 s", ""])


def test_the_board_shows_why_its_levels_may_be_old(story):
    board, console = LevelBoard(story, ["IX"], False), Console(width=80)
    board.load()
    board.trouble = "Kafka is gone"
    with console.capture() as screen:
        console.print(board.table(80))
    assert "These levels may be out of date: Kafka is gone" in screen.get()


def test_a_released_server_sends_no_heartbeats_and_is_not_taken_for_silent(log, monkeypatch):
    monkeypatch.setattr("indexledger.client._subscription.HEARTBEAT_SECONDS", 1)
    monkeypatch.setattr("indexledger.client._subscription._MISSED_HEARTBEATS", 0)
    stream_levels = stream.LevelStream.stream_levels

    def ignoring_the_field(self, request, is_wanted):
        request.ClearField("heartbeat_seconds")
        return stream_levels(self, request, is_wanted)

    monkeypatch.setattr(stream.LevelStream, "stream_levels", ignoring_the_field)
    with served(log.path) as address, Client(address) as client:
        levels = client.stream(patience=0)
        ledgers.store(log, LEDGER, LEDGER.before)
        assert next(levels).sequence == 9


@pytest.mark.slow
@pytest.mark.kafka
def test_with_kafka_dead_health_and_streams_say_so_and_recover(tmp_path):
    with running_cluster(tmp_path / "kafka") as cluster, ExitStack() as held:
        stack = Stack(cluster, tmp_path / "stack")
        stack.add("publisher")
        pool = held.enter_context(ThreadPoolExecutor())
        held.callback(stack.kill)
        with closing(KafkaLog.open(stack.url)) as log:
            ledgers.store(log, LEDGER, stop=LEDGER.before)
        stack.start()
        channel = held.enter_context(grpc.insecure_channel(stack.grpc_address))
        client, told = held.enter_context(Client(stack.grpc_address)), queue.Queue()

        def serving():
            names = "", "indexledger.v1.IndexService", "indexledger.v1.OperatorService"
            states = (HealthStub(channel).Check(HealthCheckRequest(service=name)).status for name in names)
            return [state == HealthCheckResponse.SERVING for state in states]

        eventually(lambda: all(serving()))
        plain = IndexServiceStub(channel).StreamLevels(pb.StreamLevelsRequest(), timeout=45)
        next(plain)
        waiting = pool.submit(next, client.stream(on_trouble=told.put))
        impatient = client.stream(patience=0)
        cluster.kill()
        eventually(lambda: not any(serving()), seconds=30)
        assert "log has not answered" in told.get(timeout=30)
        with pytest.raises(grpc.RpcError, match="log has not answered"):
            next(plain)
        with fails("UNAVAILABLE", "log has not answered"):
            next(impatient)
        with fails("UNAVAILABLE", "log has not answered"):
            client.stream()
        cluster.start()
        eventually(lambda: all(serving()), seconds=120)
        with closing(KafkaLog.open(stack.url)) as log:
            ledgers.store(log, LEDGER, LEDGER.before)
        assert waiting.result(120).sequence == 9
        assert list(told.queue)[-1] == ""
