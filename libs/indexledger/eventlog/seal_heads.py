"""The heads of the chains of seals, found without reading those chains through."""

from indexledger.eventlog import topics
from indexledger.eventlog.api import Log
from indexledger.eventlog.chain import Head
from indexledger.eventlog.later_topics import has_topic
from indexledger.eventlog.seals import last_seal, sound_seal

SESSIONS, NOTICES = "sessions", "notices"
CHAINS = {SESSIONS: topics.SESSION_SEALS, NOTICES: topics.NOTICE_SEALS}


def latest_seal_heads(log: Log) -> dict[str, Head]:
    """By the name of the chain. One that has no link yet is left out."""
    found = {chain: last_seal(log, topic) for chain, topic in CHAINS.items() if has_topic(log, topic)}
    return {chain: last.head for chain, last in found.items() if last}


def seal_hash(log: Log, chain: str, number: int) -> bytes | None:
    """None if the chain has no such link, or the link does not match its hash."""
    if number < 1 or chain not in CHAINS or not has_topic(log, CHAINS[chain]):
        return None
    # Each link takes at least one offset, so a step of as many offsets as links are left never goes too far.
    offset = number - 1
    while record := next(log.read(CHAINS[chain], offset), None):
        found = sound_seal(record)
        if found and found.head.number >= number:
            return found.head.hash if found.head.number == number else None
        offset = record.offset + (number - found.head.number if found else 1)
    return None
