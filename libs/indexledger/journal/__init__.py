"""Following the journal, for the services that calculate from it."""
