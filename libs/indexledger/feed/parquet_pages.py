"""The sizes of a Parquet file's pages. polars allocates what their headers declare, and does not say how much first.

The footer and the headers are Thrift structs in the compact protocol. Fields have their numbers from parquet.thrift.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

from indexledger.feed.findings import Unreadable

_TRUE, _FALSE, _BYTE, _I16, _I32, _I64, _DOUBLE, _BINARY, _LIST, _SET, _MAP, _STRUCT = range(1, 13)
_DEEPEST = 16
DEEPEST_SCHEMA = 64


class Page(NamedTuple):
    """Its bytes once decompressed, and its values, null ones included."""

    size: int
    values: int


class DamagedParquet(ValueError):
    pass


def pages(data: bytes) -> Iterator[Page]:
    try:
        start = len(data) - 8 - int.from_bytes(data[-8:-4], "little")
        if start < 4 or not data.endswith(b"PAR1"):
            raise DamagedParquet("it has no footer")
        footer, stored = _Thrift(data, start).struct(), 0
        _refuse_deep_schema(footer[2])
        # FileMetaData.row_groups, RowGroup.columns, ColumnChunk.meta_data
        for chunk in (column[3] for group in footer.get(4, ()) for column in group[1]):
            # ColumnMetaData.dictionary_page_offset, data_page_offset, total_compressed_size
            first, length = chunk.get(11) or chunk[9], chunk[7]
            stored += length
            if min(first, length) < 0 or stored > start:
                raise DamagedParquet("its columns overlap")
            yield from _pages_of_column(_Thrift(data, first), first + length)
    except (LookupError, TypeError, AttributeError):
        raise DamagedParquet("its footer or the header of a page is not valid") from None


def _refuse_deep_schema(elements: list[dict[int, Any]]) -> None:
    """The schema is a tree, listed depth first. polars recurses on it, and a deep one overflows the stack."""
    children_left: list[int] = []
    for element in elements:
        while children_left and children_left[-1] <= 0:
            children_left.pop()
        if children_left:
            children_left[-1] -= 1
        # SchemaElement.num_children
        children_left.append(element.get(5, 0))
        if len(children_left) > DEEPEST_SCHEMA:
            raise Unreadable(f"its columns are nested deeper than the limit of {DEEPEST_SCHEMA}")


def _pages_of_column(reader: "_Thrift", end: int) -> Iterator[Page]:
    while reader.position < end:
        header = reader.struct()
        # PageHeader.uncompressed_page_size, compressed_page_size, and num_values in each kind of page's own header
        size, stored, counts = header[2], header[3], [header[kind][1] for kind in (5, 7, 8) if kind in header]
        if min(size, stored, *counts) < 0:
            raise DamagedParquet("a page has a negative size")
        reader.position += stored
        yield Page(size, sum(counts))


class _Thrift:
    def __init__(self, data: bytes, position: int) -> None:
        self._data, self.position = data, position

    def struct(self, depth: int = 0) -> dict[int, Any]:
        """The fields by number. Only integers, lists and structs are kept."""
        fields, number = {}, 0
        while head := self._byte():
            number = number + (head >> 4) if head >> 4 else self._signed()
            # A field that is a boolean has its value in its head.
            fields[number] = None if head & 15 in (_TRUE, _FALSE) else self._value(head & 15, depth + 1)
        return fields

    def _value(self, kind: int, depth: int) -> Any:
        if depth > _DEEPEST:
            raise DamagedParquet("its metadata is nested too deeply")
        if kind in (_I16, _I32, _I64):
            return self._signed()
        if kind == _STRUCT:
            return self.struct(depth)
        if kind in (_LIST, _SET):
            head = self._byte()
            count = self._unsigned() if head >> 4 == 15 else head >> 4
            return [self._value(head & 15, depth + 1) for _ in range(count)]
        if kind in (_TRUE, _FALSE, _BYTE):
            return self._byte()
        if kind not in (_DOUBLE, _BINARY):
            raise DamagedParquet("its metadata has a value of an unknown type")
        length = 8 if kind == _DOUBLE else self._unsigned()
        self.position += length
        if self.position > len(self._data):
            raise DamagedParquet("it is cut short")
        return None

    def _byte(self) -> int:
        self.position += 1
        return self._data[self.position - 1]

    def _unsigned(self) -> int:
        value = 0
        for shift in range(0, 70, 7):
            value |= ((byte := self._byte()) & 0x7F) << shift
            if byte < 0x80:
                return value
        raise DamagedParquet("its metadata has a number that never ends")

    def _signed(self) -> int:
        zigzag = self._unsigned()
        return (zigzag >> 1) ^ -(zigzag & 1)
