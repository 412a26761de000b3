"""The rule books as code. No I/O: facts in, events out."""
