"""The publisher: the public topics, from the ledger and the journal."""
