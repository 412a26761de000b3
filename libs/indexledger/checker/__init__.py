"""The independent checker. Its one module imports nothing of indexledger, so that it can be copied out."""
