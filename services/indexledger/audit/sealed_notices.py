"""Compares the ISO messages and their states with the hashes in the notice seals."""

from collections.abc import Iterator

from indexledger.audit.consistent_view import ConsistentView
from indexledger.audit.report import NOTICE, Finding
from indexledger.eventlog import topics
from indexledger.eventlog.api import Record
from indexledger.eventlog.codec import Malformed, decode
from indexledger.eventlog.seals import NoticeHashes, notice_hash, sound_seal
from indexledger.iso.messages import NoticeStatus


class NoticesCheck:
    def __init__(self, view: ConsistentView) -> None:
        self._view = view
        self.agreed = self._unsealed = 0

    def findings(self) -> Iterator[Finding]:
        records, taken = self._view.read(topics.NOTICE_STATUS), 0
        for number, place, digest in self._hashes():
            if place < taken:
                yield Finding(NOTICE, f"notice seal {number} covers records that an earlier one does", number=number)
                return
            while (record := next(records, None)) and taken < place:
                taken += 1
                self._unsealed += 1
            if record is None:
                message = f"{topics.NOTICE_STATUS} ends after {taken} records, but notice seal {number} covers more"
                yield Finding(NOTICE, message, number=number)
                return
            taken += 1
            if notice_hash(record) == digest:
                self.agreed += 1
            else:
                yield _changed(record, number)
        self._unsealed += sum(1 for _ in records)

    def notes(self) -> list[str]:
        cause = "release 0.1.0 sealed none, and nor does a service without the right to write the seals"
        return [f"{self._unsealed:,} records of ISO messages are not sealed: {cause}."] if self._unsealed else []

    def _hashes(self) -> Iterator[tuple[int, int, bytes]]:
        """Each with the number of its seal, and how many records come before its own."""
        for record in self._view.read(topics.NOTICE_SEALS) if topics.NOTICE_SEALS in self._view.ends else ():
            if (found := sound_seal(record)) and isinstance(body := found.seal.body, NoticeHashes):
                yield from ((found.head.number, *each) for each in enumerate(body.hashes, body.before))


def _changed(record: Record, seal: int) -> Finding:
    message = f"record {record.offset} of {record.topic} is not as notice seal {seal} has it"
    try:
        status = decode(NoticeStatus, record.value)
    except Malformed:
        return Finding(NOTICE, message, number=record.offset)
    which = f"the ISO message {status.name} (event {status.reference} of {status.id or status.isin})"
    return Finding(NOTICE, f"{which}: {message}", number=record.offset, date=status.date)
