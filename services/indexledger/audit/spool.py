"""A local copy of a Kafka topic, since the audit looks records up by offset and a broker is slow at that."""

import weakref
from array import array
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from tempfile import SpooledTemporaryFile

from indexledger.eventlog.api import Record

_IN_MEMORY_BYTES = 4 << 20


class Spool:
    """The copy is a temporary file without a name, which goes when the last reference to the spool does."""

    def __init__(self) -> None:
        self._file = SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._offsets, self._bounds = array("q"), array("q", [0])

    def keep(self, records: Iterable[Record]) -> Iterator[Record]:
        """Pass the records on, and copy each."""
        for record in records:
            self._file.seek(self._bounds[-1])
            self._offsets.append(record.offset)
            self._bounds.append(self._bounds[-1] + self._file.write(record.value))
            yield record

    def value(self, offset: int) -> bytes:
        place = bisect_left(self._offsets, offset)
        self._file.seek(self._bounds[place])
        return self._file.read(self._bounds[place + 1] - self._bounds[place])
