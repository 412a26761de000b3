"""Faust as it comes, printing what its agents see: `python -m tests.log.stock_faust BOOTSTRAP PREFIX GUARANTEE`."""

import sys

import faust
from faust.types import TP

bootstrap, prefix, guarantee = sys.argv[1:]
app = faust.App(
    f"{prefix}-{guarantee}",
    broker=f"kafka://{bootstrap}",
    processing_guarantee=guarantee,
    value_serializer="raw",
    web_enabled=False,
    topic_disable_leader=True,
    broker_commit_interval=0.2,
)


def topic(name):
    return app.topic(f"{prefix}-{name}")


def saw(name, value):
    print("saw", name, value.decode(), flush=True)


def watch(name):
    async def agent(stream):
        async for value in stream:
            if value == b"raise":
                raise ValueError("told to")
            saw(name, value)

    app.agent(topic(name), name=name)(agent)


async def take(stream):
    async for values in stream.take(10, within=5):
        for value in values:
            if value == b"raise":
                raise ValueError("told to")
            saw("take", value)


async def forward(stream):
    async for value in stream:
        await topic("out").send(value=value, partition=0)


async def seek(app, assigned, **_):
    await app.consumer.seek(TP(f"{prefix}-seek", 0), 2)


if guarantee == "exactly_once":
    app.agent(topic("in"))(forward)
else:
    for name in ("aborted", "seek", "error", "transactional"):
        watch(name)
    app.agent(topic("take"))(take)
    app.on_partitions_assigned.connect(seek)

faust.Worker(app, loglevel="warning", redirect_stdouts=False).execute_from_commandline()
