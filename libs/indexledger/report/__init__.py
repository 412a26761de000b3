"""A store's history as one HTML page, and its levels beside official ones."""
