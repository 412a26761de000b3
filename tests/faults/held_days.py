"""Checks that no level of a held day goes out before its release. The history itself says which days are held."""

from typing import NamedTuple

from indexledger.eventlog import topics
from indexledger.v1.public_pb2 import LevelUpdate


class Held(NamedTuple):
    date: str
    series: tuple[str, ...]


class HeldDays:
    """It is shown every commit, in order. A hold lasts until the receipt of the step that releases it is written."""

    def __init__(self, steps):
        self._held = {step.identifier: step.releases for step in steps if getattr(step, "releases", None)}
        self.faults = []

    def see(self, commit):
        for topic, key, value, *_ in commit.records if self._held else ():
            if topic == topics.RECEIPTS:
                self._held.pop(key, None)
            elif topic in (topics.LEVELS, topics.LATEST_LEVELS):
                date = LevelUpdate.FromString(value).date
                self.faults += [
                    f"the level of {key} for {date} went out while {held.date} was held"
                    for held in self._held.values()
                    if key in held.series and date >= held.date
                ]
