"""Signing keys for tests."""

from pathlib import Path
from typing import NamedTuple

from indexledger.eventlog import topics
from indexledger.results.signing_keys import SigningKey, make_key_pair
from indexledger.v1.public_pb2 import Checkpoint


class KeyPair(NamedTuple):
    private: Path
    public: Path
    key: SigningKey


def new_key(folder, name="key"):
    private, public = folder / name, folder / f"{name}.pub"
    make_key_pair(private, public)
    return KeyPair(private, public, SigningKey.load(private))


def checkpoints(log):
    return [Checkpoint.FromString(record.value) for record in log.read(topics.CHECKPOINTS)]
