"""The shipped index definitions and trading calendar, and the reader of definition files."""
