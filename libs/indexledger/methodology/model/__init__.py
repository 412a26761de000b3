"""The facts, the index definitions, the ledger's events and the official arithmetic."""
