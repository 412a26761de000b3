"""The commands of those who deploy the services."""
