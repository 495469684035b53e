"""When to stop searching. A rule is any callable `(generation, best_cost) -> bool`.

Rules are asked many times a second, from the caller's thread, and often more than once in a generation.
"""

import math
import time
from collections.abc import Callable
from typing import TypeAlias

Rule: TypeAlias = Callable[[int, float], bool]


class TimeLimit:
    """Fires `seconds` after it was made."""

    def __init__(self, seconds: float) -> None:
        self._deadline = time.monotonic() + seconds

    def __call__(self, generation: int, best_cost: float) -> bool:
        return time.monotonic() >= self._deadline


class Converged:
    """Fires when the best cost has not fallen for so many generations. Use a new one for each search."""

    def __init__(self, generations: int) -> None:
        self._patience = generations
        self._best = math.inf
        self._since = 0

    def __call__(self, generation: int, best_cost: float) -> bool:
        if best_cost < self._best - 1e-9 * abs(best_cost):
            self._best, self._since = best_cost, generation
        return generation - self._since >= self._patience


class Interrupted:
    """Fires when `asked()` is true."""

    def __init__(self, asked: Callable[[], bool]) -> None:
        self._asked = asked

    def __call__(self, generation: int, best_cost: float) -> bool:
        return self._asked()


class AnyOf:
    """Fires when any of its rules does."""

    def __init__(self, *rules: Rule) -> None:
        self._rules = rules

    def __call__(self, generation: int, best_cost: float) -> bool:
        return any(rule(generation, best_cost) for rule in self._rules)
