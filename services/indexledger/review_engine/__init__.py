"""The review engine: review dates, selection, weighting, and the reason for each outcome."""
