"""The former name of the tick processor, which tests/faults/script.py imports."""

from indexledger.calculator.live.tick_processor import TickProcessor

Engine = TickProcessor
