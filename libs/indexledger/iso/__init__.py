"""Corporate-action notices in ISO 15022 and ISO 20022, and the actions that they stand for."""
