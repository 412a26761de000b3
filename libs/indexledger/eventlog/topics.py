"""The topics. Each has one partition, so its order is total."""

SUBMISSIONS = "indexledger.submissions"
ACTIONS = "indexledger.actions"
ACTION_POSITIONS = "indexledger.action-positions"
ISO_NOTICES = "indexledger.iso-notices"
NOTICE_STATUS = "indexledger.notice-status"
RECEIPTS = "indexledger.receipts"
REJECTIONS = "indexledger.rejections"
JOURNAL = "indexledger.journal"
REVIEWS = "indexledger.reviews"
LEDGER = "indexledger.ledger"
RECORDINGS = "indexledger.recordings"
TICKS = "indexledger.ticks"
INTRADAY = "indexledger.intraday"
LEVELS = "indexledger.levels"
LATEST_LEVELS = "indexledger.levels.latest"
NOTICES = "indexledger.notices"
PUBLISHER_POSITION = "indexledger.publisher-position"
CLAIMS = "indexledger.claims"
SESSION_SEALS = "indexledger.session-seals"
NOTICE_SEALS = "indexledger.notice-seals"
CHECKPOINTS = "indexledger.checkpoints"

PUBLIC = (LEVELS, LATEST_LEVELS, NOTICES, CHECKPOINTS)
# For Kafka tools that read no protobuf. They are created only when they are wanted, and are no part of ALL.
JSON_COPIES = {topic: f"{topic}.json" for topic in PUBLIC}

# History. None is compacted, and none expires except the ticks on Kafka.
PERMANENT = (
    *(JOURNAL, REVIEWS, LEDGER, NOTICE_STATUS, RECORDINGS, TICKS, INTRADAY, LEVELS, NOTICES),
    *(SESSION_SEALS, NOTICE_SEALS, CHECKPOINTS),
)
_MESSAGES = (SUBMISSIONS, ACTIONS, ACTION_POSITIONS, ISO_NOTICES, RECEIPTS, REJECTIONS)
_LATEST = (LATEST_LEVELS, PUBLISHER_POSITION)
ALL = PERMANENT + _MESSAGES + _LATEST
# Messages on their way in, the answers, and the JSON copies. The embedded log keeps these in memory only.
TRANSIENT = (*_MESSAGES, *JSON_COPIES.values())
COMPACTED = (*_LATEST, JSON_COPIES[LATEST_LEVELS])
# The claims belong to the Kafka log itself, which records there the latest writer of each stream.
ON_KAFKA = (*ALL, CLAIMS, *JSON_COPIES.values())
# Release 0.1.0 had none of these, and its stores must open under the ACLs that they have.
LATER = (CLAIMS, SESSION_SEALS, NOTICE_SEALS, CHECKPOINTS, *JSON_COPIES.values())
