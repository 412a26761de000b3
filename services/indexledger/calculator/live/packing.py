"""Records of the ticks and intraday topics in the compressed form that a seal holds."""

from collections.abc import Sequence
from itertools import pairwise

import cramjam
import numpy as np

from indexledger.eventlog.api import Record
from indexledger.eventlog.codec import Malformed
from indexledger.eventlog.seals import SessionRecords

# Each record has an offset and a length beside its value.
OVERHEAD = 16
_MAX_SIZE = 256 << 20
# The calculator compresses between two levels, so speed counts for more than size.
_LEVEL = 1


def pack(records: Sequence[Record]) -> tuple[int, bytes]:
    """The size before compression, and the data."""
    values = [record.value for record in records]
    offsets = np.fromiter((record.offset for record in records), "<i8", len(records))
    lengths = np.fromiter(map(len, values), "<i8", len(values))
    plain = b"".join([np.diff(offsets, prepend=0).astype("<i8").tobytes(), lengths.tobytes(), *values])
    return len(plain), bytes(cramjam.zstd.compress(plain, _LEVEL))


def unpack(body: SessionRecords) -> list[Record]:
    """The records have no keys: nothing that they mean depends on one."""
    if not OVERHEAD * body.count <= body.size <= _MAX_SIZE:
        raise Malformed(f"{body.count} records cannot have {body.size} bytes")
    buffer = bytearray(body.size)
    try:
        size = cramjam.zstd.decompress_into(body.data, buffer)
    except cramjam.DecompressionError as error:
        raise Malformed(f"its records cannot be decompressed: {error}") from error
    plain = bytes(buffer)
    steps, lengths = np.frombuffer(plain, "<i8", 2 * body.count).reshape(2, -1)
    edges = np.cumsum(np.append(OVERHEAD * body.count, lengths)).tolist()
    if not size == body.size == edges[-1] or (lengths < 0).any() or (steps[1:] < 1).any():
        raise Malformed("its records' offsets and lengths do not fit")
    places = zip(np.cumsum(steps).tolist(), pairwise(edges), strict=True)
    return [Record(body.topic, offset, "", plain[start:end]) for offset, (start, end) in places]
