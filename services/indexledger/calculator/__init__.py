"""The calculator: the only writer of the ledger."""
