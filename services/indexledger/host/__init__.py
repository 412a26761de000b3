"""Hosts: the same services in one process on the embedded log, or as Faust workers on Kafka."""
