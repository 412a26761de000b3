"""Copies of the public records in JSON, for Kafka tools that read no protobuf."""

import json
from collections.abc import Iterable

from google.protobuf.json_format import MessageToDict
from google.protobuf.message import Message

from indexledger.eventlog import topics
from indexledger.eventlog.api import Outgoing
from indexledger.v1.public_pb2 import Checkpoint, LevelUpdate, Notice

_MESSAGES: dict[str, type[Message]] = {
    topics.LEVELS: LevelUpdate,
    topics.LATEST_LEVELS: LevelUpdate,
    topics.NOTICES: Notice,
    topics.CHECKPOINTS: Checkpoint,
}


def json_copies(records: Iterable[Outgoing]) -> list[Outgoing]:
    """Each value is one line in protobuf's JSON mapping, with the fields named as in the protos."""
    return [
        Outgoing(topics.JSON_COPIES[each.topic], each.key, _as_json(_MESSAGES[each.topic].FromString(each.value)))
        for each in records
        if each.topic in topics.JSON_COPIES
    ]


def _as_json(message: Message) -> bytes:
    fields = MessageToDict(message, preserving_proto_field_name=True)
    return json.dumps(fields, ensure_ascii=False, separators=(",", ":")).encode()
