"""The publisher: the public topics, from the ledger, the journal and the day's levels."""
