"""The event log: its two back ends, the messages and hash chains on it, and the readers that replay them."""
