"""Why a divisor changed, what moved a level, and why a company is in or out at a review.

Each answer is a frozen struct. Give the functions a `History.view` to ask about the past as it was known then.
"""

from indexledger.explain.divisor import DivisorExplanation, DivisorStep, explain_adjustments, explain_divisor
from indexledger.explain.level import Contribution, Effects, LevelExplanation, explain_level
from indexledger.explain.listings import ListingNames
from indexledger.explain.review import ReviewExplanation, Turn, explain_review
from indexledger.explain.text import SYMBOLS, Explanation, as_json, as_text
from indexledger.explain.working import Working

__all__ = [
    "SYMBOLS",
    "Contribution",
    "DivisorExplanation",
    "DivisorStep",
    "Effects",
    "Explanation",
    "LevelExplanation",
    "ListingNames",
    "ReviewExplanation",
    "Turn",
    "Working",
    "as_json",
    "as_text",
    "explain_adjustments",
    "explain_divisor",
    "explain_level",
    "explain_review",
]
