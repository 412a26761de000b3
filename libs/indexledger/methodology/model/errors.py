"""Why a calculation stops."""


class Halt(Exception):
    """A day cannot be calculated from these facts. The message says what an operator must supply or correct."""


class BeyondSnapshot(Exception):
    """The facts came from a snapshot, which does not reach back far enough. Read the whole journal and try again."""
