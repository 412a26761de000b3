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

# History. None is compacted, and none expires except the ticks on Kafka.
PERMANENT = (JOURNAL, REVIEWS, LEDGER, NOTICE_STATUS, RECORDINGS, TICKS, INTRADAY, LEVELS, NOTICES)
# Messages on their way in, and the answers. The embedded log keeps these in memory only.
TRANSIENT = (SUBMISSIONS, ACTIONS, ACTION_POSITIONS, ISO_NOTICES, RECEIPTS, REJECTIONS)
COMPACTED = (LATEST_LEVELS, PUBLISHER_POSITION)
ALL = PERMANENT + TRANSIENT + COMPACTED
# The claims belong to the Kafka log itself, which records there the latest writer of each stream.
ON_KAFKA = (*ALL, CLAIMS)
