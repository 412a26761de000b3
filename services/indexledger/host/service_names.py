"""The names of the five services."""

REFERENCE_DATA = "reference-data"
CORPORATE_ACTIONS = "corporate-actions"
REVIEW_ENGINE = "review-engine"
CALCULATOR = "calculator"
PUBLISHER = "publisher"
SERVICES = (REFERENCE_DATA, CORPORATE_ACTIONS, REVIEW_ENGINE, CALCULATOR, PUBLISHER)
