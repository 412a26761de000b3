"""A table of rows, each of which holds from its date until its subject's next."""

import datetime as dt
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from typing import Generic, Self, TypeVar

from indexledger.methodology.model.errors import BeyondSnapshot
from indexledger.methodology.model.rows import Row, key

R = TypeVar("R", bound=Row)


class Dated(Generic[R]):
    def __init__(self) -> None:
        self._dates: dict[str, list[dt.date]] = {}
        self._rows: dict[str, list[R]] = {}
        # Rows that were superseded before this day may be missing.
        self.horizon = dt.date.min

    def __iter__(self) -> Iterator[R]:
        return (row for rows in self._rows.values() for row in rows)

    def __bool__(self) -> bool:
        return bool(self._rows)

    def subjects(self) -> Iterable[str]:
        return self._rows.keys()

    def of(self, subject: str) -> Sequence[R]:
        return self._rows.get(subject, ())

    def on(self, subject: str, day: dt.date) -> R | None:
        """The row in force on a day."""
        if day < self.horizon:
            raise BeyondSnapshot
        dates = self._dates.get(subject)
        return self._rows[subject][place - 1] if dates and (place := bisect_right(dates, day)) else None

    def dates_in(self, subject: str, after: dt.date, through: dt.date) -> list[dt.date]:
        dates = self._dates.get(subject, [])
        return dates[bisect_right(dates, after) : bisect_right(dates, through)]

    def like(self, row: R) -> R | None:
        """The row that this one would replace."""
        subject, date = key(row)
        dates = self._dates.get(subject, ())
        place = bisect_left(dates, date)
        if place < len(dates) and dates[place] == date:
            return self._rows[subject][place]
        if date < self.horizon:
            raise BeyondSnapshot
        return None

    def put(self, rows: Iterable[R]) -> None:
        for row in rows:
            subject, date = key(row)
            dates = self._dates.get(subject)
            if dates is None:
                self._dates[subject], self._rows[subject] = [date], [row]
            elif date > dates[-1]:
                dates.append(date)
                self._rows[subject].append(row)
            elif dates[place := bisect_left(dates, date)] == date:
                self._rows[subject][place] = row
            else:
                dates.insert(place, date)
                self._rows[subject].insert(place, row)

    def remove(self, row: R) -> None:
        subject, date = key(row)
        if date in self._dates.get(subject, ()):
            place = self._dates[subject].index(date)
            del self._dates[subject][place], self._rows[subject][place]
            if not self._dates[subject]:
                del self._dates[subject], self._rows[subject]

    def copy(self) -> Self:
        other = type(self)()
        other._dates = {subject: dates.copy() for subject, dates in self._dates.items()}
        other._rows = {subject: rows.copy() for subject, rows in self._rows.items()}
        other.horizon = self.horizon
        return other
