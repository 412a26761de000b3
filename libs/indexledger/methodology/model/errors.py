"""Why a calculation stops."""


class Halt(Exception):
    """A day cannot be calculated from these facts. The message says what an operator must supply or correct."""


class BrokenInvariant(Halt):
    """A result contradicts what must always hold. The fault is in the calculation, and the result must not go out."""

    def __init__(self, what: str) -> None:
        super().__init__(f"an invariant of the calculation is broken: {what}")


class BeyondSnapshot(Exception):
    """The facts came from a snapshot, which does not reach back far enough. Read the whole journal and try again."""
