"""The days that are held at present, from each family's last Reached event."""

from collections.abc import Mapping

from indexledger.eventlog.messages import StoppedDay
from indexledger.methodology.model.events import Reached
from indexledger.results.close_summary import stopped_days


def held_days(reached: Mapping[str, Reached], indices: Mapping[str, str]) -> list[StoppedDay]:
    """`reached` is by family, and `indices` has the family of each index that has started and not ended.

    An index whose first day is held is not in the ledger yet, so it is found among the effects of the holds.
    """
    affected = {
        effect.index: family for family, halt in reached.items() for hold in halt.holds for effect in hold.effects
    }
    return [day for day in stopped_days(reached, {**affected, **indices}) if day.holds]
