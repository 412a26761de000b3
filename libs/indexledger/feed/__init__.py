"""The one reader of feed files. `folder.read_feed` reads a feed, and `reader.Reader` a single table."""
