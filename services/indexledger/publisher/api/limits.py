"""The limits that docs/security.md states."""

REQUEST_BYTES = 32 << 20
# Below the 4 MiB that gRPC clients accept by default.
PAGE_BYTES = 2 << 20
# Clients drop a status whose headers pass 8 KiB.
STATUS_BYTES = 6000
DEFAULT_PAGE_SIZE = 1000
PAGE_SIZE = 10_000
CODE_LENGTH = 200
STREAM_CODES = 10_000
SUBSCRIBERS = 100
COMMANDS = 8
CALLS = SUBSCRIBERS + COMMANDS + 148
PREVIEWS = 2
FILES = 5000
PROPOSALS = 16
# A receipt lists a hundred accepted days at most, so a list that long may be incomplete.
ACCEPTED_DAYS = 99
PROPOSAL_SECONDS = 24 * 3600
