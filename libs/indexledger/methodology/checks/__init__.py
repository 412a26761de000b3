"""Checks of each day's inputs."""
