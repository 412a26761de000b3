"""The limits on a table's size and shape. They keep memory and time in proportion to the size of a file on disk."""

from indexledger.feed.findings import Unreadable

MIB = 2**20
MOST_COLUMNS = 100_000
MOST_DATA_COLUMNS = 1000
LONGEST_ROW = 16 * MIB
LONGEST_CELL = 10_000
MOST_BLANK_ROWS = 2_000_000
MOST_EMPTY_CELLS = 32_000_000
# What a cell takes in memory, before any long text.
CELL_BYTES = 16
# Real tables shrink 3 to 50 times when they are compressed.
GREATEST_EXPANSION = 250


def refuse_over(limit: int, size: int, when: str) -> None:
    if size > limit:
        raise Unreadable(f"larger than the limit of {limit / MIB:,g} MiB {when}")


def refuse_expansion(limit: int, size: int, on_disk: int) -> None:
    """`size` is that of a file's content. Up to a 32nd of `limit`, it may be any multiple of the size on disk."""
    refuse_over(limit, size, "once decompressed")
    if size > max(limit // 32, GREATEST_EXPANSION * on_disk):
        raise Unreadable(
            f"it expands to more than the limit of {GREATEST_EXPANSION} times its size on disk: give it as plain text"
        )


def refuse_many_rows(limit: int, rows: int, on_disk: int) -> None:
    """However short a row is, it takes the memory of a cell."""
    refuse_expansion(limit, rows * CELL_BYTES, on_disk)


def refuse_wide(columns: int, line: int = 0) -> None:
    if columns > MOST_COLUMNS:
        raise Unreadable(f"more than the limit of {MOST_COLUMNS:,} columns", line)


def refuse_sparse(rows: int, columns: int, characters: int) -> None:
    """An empty cell takes as much memory as a full one. Each character of content allows one more row and cell."""
    if rows - characters > MOST_BLANK_ROWS:
        raise Unreadable(f"more than the limit of {MOST_BLANK_ROWS:,} blank rows")
    if rows * columns - characters > MOST_EMPTY_CELLS:
        raise Unreadable(f"more than the limit of {MOST_EMPTY_CELLS:,} empty cells")
