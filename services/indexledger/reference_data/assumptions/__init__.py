"""Notes on what the calculation will assume, move or ignore in the rows that a submission brings."""
