"""The headers that tell a Kafka tool what a record holds. They follow from its topic, and no service reads them."""

from indexledger.eventlog import topics

Headers = list[tuple[str, bytes]]

_MESSAGE_TYPES = {
    topics.SUBMISSIONS: "Part",
    topics.ACTIONS: "Part",
    topics.ACTION_POSITIONS: "ActionPosition",
    topics.NOTICE_STATUS: "NoticeStatus",
    topics.RECEIPTS: "Receipt",
    topics.REJECTIONS: "Rejection",
    topics.JOURNAL: "Sealed",
    topics.REVIEWS: "GroupReview",
    topics.LEDGER: "Sealed",
    topics.RECORDINGS: "Recording",
    topics.TICKS: "Tick",
    topics.INTRADAY: "Intraday",
    topics.LEVELS: "LevelUpdate",
    topics.LATEST_LEVELS: "LevelUpdate",
    topics.NOTICES: "Notice",
    topics.CHECKPOINTS: "Checkpoint",
    topics.PUBLISHER_POSITION: "PublisherPosition",
    topics.SESSION_SEALS: "Sealed",
    topics.NOTICE_SEALS: "Sealed",
}


def _headers(content_type: str, topic: str) -> Headers:
    return [
        ("content-type", content_type.encode()),
        ("message-type", f"indexledger.v1.{_MESSAGE_TYPES[topic]}".encode()),
    ]


# Every record of a topic shares one list, so a write builds nothing.
HEADERS: dict[str, Headers] = {
    **{topic: _headers("application/x-protobuf", topic) for topic in _MESSAGE_TYPES},
    **{copy: _headers("application/json", topic) for topic, copy in topics.JSON_COPIES.items()},
    # An ISO message is passed on as it came, which may be text or XML.
    topics.ISO_NOTICES: [("content-type", b"application/octet-stream")],
    topics.CLAIMS: [("content-type", b"text/plain")],
}
