"""The clock of a run: time by stage, the time limit, and progress."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from weld_planner.progress import Monitor

# Where each stage begins and ends on the progress bar.
_SPANS = {
    "setup": (0.0, 0.03),
    "modes": (0.03, 0.25),
    "sequencing": (0.25, 0.45),
    "refinement": (0.45, 0.55),
    "transits": (0.55, 0.8),
    "verification": (0.8, 0.97),
    "figures": (0.97, 1.0),
}
_REPORT_INTERVAL = 0.05


class Stages:
    def __init__(self, monitor: Monitor, time_limit: float | None) -> None:
        self.seconds: dict[str, float] = {}
        self._monitor, self._time_limit = monitor, time_limit
        self._began = self._reported = time.perf_counter()
        self._stage, self._fraction = "setup", 0.0
        self._best_cost: float | None = None

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._began

    def out_of_time(self) -> bool:
        """Whether the search for a better plan has to end. What makes a plan whole and safe goes on regardless."""
        return self._time_limit is not None and self.elapsed >= self._time_limit

    @contextmanager
    def timing(self, stage: str) -> Iterator[None]:
        began, self._stage = time.perf_counter(), stage
        self._report(0.0)
        yield
        self.seconds[stage] = self.seconds.get(stage, 0.0) + time.perf_counter() - began

    def report_share(self, share: float) -> None:
        """Say how much of the present stage is done."""
        if time.perf_counter() - self._reported > _REPORT_INTERVAL:
            self._report(share)

    def report_cost(self, generation: int, best_cost: float) -> None:
        self._best_cost = best_cost
        self.report_share(generation / (generation + 20))

    def finish(self) -> None:
        self._report(1.0)

    def _report(self, share: float) -> None:
        begin, end = _SPANS[self._stage]
        self._fraction, self._reported = max(self._fraction, begin + share * (end - begin)), time.perf_counter()
        self._monitor.report(self._stage, self._fraction, self._best_cost)
