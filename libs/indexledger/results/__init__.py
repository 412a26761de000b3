"""The result files that `indexledger run` writes from the ledger."""
