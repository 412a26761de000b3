"""The topics. Each has one partition, so its order is total."""

SUBMISSIONS = "indexledger.submissions"
ACTIONS = "indexledger.actions"
ISO_NOTICES = "indexledger.iso-notices"
NOTICE_STATUS = "indexledger.notice-status"
RECEIPTS = "indexledger.receipts"
REJECTIONS = "indexledger.rejections"
JOURNAL = "indexledger.journal"
REVIEWS = "indexledger.reviews"
LEDGER = "indexledger.ledger"
TICKS = "indexledger.ticks"
INTRADAY = "indexledger.intraday"
LEVELS = "indexledger.levels"
LATEST_LEVELS = "indexledger.levels.latest"
NOTICES = "indexledger.notices"

# History: never expired and never compacted.
PERMANENT = (JOURNAL, REVIEWS, LEDGER, NOTICE_STATUS, TICKS, INTRADAY, LEVELS, NOTICES)
# Messages on their way in, and the answers. The embedded log keeps these in memory only.
TRANSIENT = (SUBMISSIONS, ACTIONS, ISO_NOTICES, RECEIPTS, REJECTIONS)
COMPACTED = (LATEST_LEVELS,)
ALL = PERMANENT + TRANSIENT + COMPACTED
