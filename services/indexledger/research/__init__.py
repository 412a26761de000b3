"""Back-tests from dataframes, in memory. The names here are public: see docs/research.md."""

from indexledger.research._backtest import backtest
from indexledger.research._preview import Preview
from indexledger.research._problems import BacktestError, BacktestWarning, Problem
from indexledger.research._result import Result

__all__ = ["BacktestError", "BacktestWarning", "Preview", "Problem", "Result", "backtest"]
