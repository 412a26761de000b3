"""Corporate actions as they arrive: the check of their terms, and ISO 15022 and ISO 20022 notices."""
