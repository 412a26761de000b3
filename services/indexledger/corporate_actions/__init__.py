"""The corporate-action service: it checks actions, and turns notices into them."""
