"""Periodical reviews: dates, selection and weighting."""
