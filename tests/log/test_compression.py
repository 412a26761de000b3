"""Every codec that Kafka has, through both clients: kafka-python reads the log, and aiokafka feeds a service."""

import random
import shutil
import subprocess

import pytest

from indexledger.eventlog import topics
from indexledger.eventlog.api import Commit, Outgoing
from tests.log.clients import configure, producer, values
from tests.log.workers import echoed

# By the number that a batch's attributes give each.
CODECS = {1: "gzip", 2: "snappy", 3: "lz4", 4: "zstd"}


def texts(label):
    """The second is larger than any codec's block, and than the megabyte at which some decoders stop."""
    digits = random.Random(label).randbytes(3000).hex().encode()
    return [label.encode() * 50, digits * 400]


def stored_codecs(broker, log):
    """Read from the broker's file, since a producer may send a batch uncompressed without saying so."""
    folder = broker.brokers[0].data / f"{log.cluster.topic(topics.TICKS)}-0"
    data, found = (folder / f"{0:020}.log").read_bytes(), set()
    while data:
        found.add(CODECS.get(data[22] & 7))
        data = data[12 + int.from_bytes(data[8:12]) :]
    return found - {None}


def from_kafka_python(log, codec, sent):
    with producer(log, compression_type=codec, max_request_size=4 << 20) as outsider:
        for value in sent:
            outsider.send(log.cluster.topic(topics.TICKS), value).get(30)


def from_librdkafka(log, codec, sent):
    """Its snappy has no framing, unlike that of the Java and Python clients."""
    if not shutil.which("kcat"):
        pytest.skip("needs kcat")
    place = ["-b", log.cluster.address, "-t", log.cluster.topic(topics.TICKS)]
    options = ["-X", f"compression.codec={codec}", "-X", "message.max.bytes=4000000"]
    subprocess.run(["kcat", "-P", *place, *options], input=b"\n".join(sent), check=True, timeout=60)


def by_the_topic(log, codec, sent):
    configure(log, topics.TICKS, compression_type=codec)
    log.claim("source")
    log.append(Commit("source", [Outgoing(topics.TICKS, "", value) for value in sent]))


@pytest.mark.parametrize("compress", [from_kafka_python, from_librdkafka, by_the_topic])
def test_both_clients_read_every_codec(broker, kafka_log, launch, compress):
    sent = []
    for codec in CODECS.values():
        compress(kafka_log, codec, texts(codec))
        sent += texts(codec)
    assert stored_codecs(broker, kafka_log) == set(CODECS.values())
    worker = launch()
    assert values(kafka_log, topics.TICKS) == sent
    worker.ready()
    assert echoed(kafka_log, len(sent)) == sent
