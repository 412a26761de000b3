"""Presents what the gRPC client receives: the answers to queries, and a board of the latest levels."""
