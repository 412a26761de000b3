"""Reference data: the only writer of the journal."""
