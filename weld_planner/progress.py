"""How a caller watches a run and stops it."""

from collections.abc import Callable
from dataclasses import dataclass

from weld_planner.errors import Cancelled


@dataclass(frozen=True)
class Progress:
    stage: str
    fraction: float
    """Of the whole run, from 0 to 1."""
    best_cost: float | None = None


@dataclass(frozen=True)
class Monitor:
    """A caller's two hooks. `cancelled` may be called from any thread, many times a second."""

    on_progress: Callable[[Progress], None] = lambda progress: None
    cancelled: Callable[[], bool] = lambda: False

    def check(self) -> None:
        """Raise `Cancelled` if the caller has asked to stop."""
        if self.cancelled():
            raise Cancelled("planning was cancelled")

    def report(self, stage: str, fraction: float, best_cost: float | None = None) -> None:
        self.check()
        self.on_progress(Progress(stage, fraction, best_cost))
