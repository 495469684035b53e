"""Where along its trajectory the arm is, and how far it has strayed.

Time is read from the stamps of the joint states, never from this machine's clock, so a simulator that runs fast is
judged like a real arm. The trajectory's time zero is found from the first state in which the arm has moved, since
no controller says when it began.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np

from weld_planner.arrays import Floats
from weld_planner.trajectory import Trajectory

_MOVED = 0.002
"""rad or m: well above an encoder's noise, and well below the shortest approach."""
_SEARCH_POINTS = 64


@dataclass(frozen=True, eq=False)
class Sample:
    stamp: float
    """Seconds on the controller's clock."""
    received: float
    """Seconds on this machine's monotonic clock."""
    q: Floats
    qd: Floats


def stretch(trajectory: Trajectory, start: float, end: float) -> Trajectory:
    """The quintics that cover a span of time. Sampling them costs the same however long the whole is."""
    first = int(np.clip(np.searchsorted(trajectory.t, start) - 1, 0, len(trajectory.t) - 2))
    rows = slice(first, max(int(np.searchsorted(trajectory.t, end)) + 1, first + 2))
    return Trajectory(trajectory.t[rows], trajectory.q[rows], trajectory.qd[rows], trajectory.qdd[rows])


class Tracker:
    def __init__(self, trajectory: Trajectory, at_rest: Sample) -> None:
        self._trajectory = trajectory
        self._rest = at_rest.q
        self._recent = deque([at_rest], maxlen=50)
        departure = _departure(trajectory, at_rest.q)
        self.departure = departure or 0.0
        """The time by which the arm must be seen to have moved."""
        self._origin = at_rest.stamp if departure is None else None
        self._lag = 0.0

    @property
    def started(self) -> bool:
        return self._origin is not None

    @property
    def latest(self) -> Sample:
        return self._recent[-1]

    @property
    def time(self) -> float:
        """Of the latest state, along the trajectory. It runs on past the end."""
        return 0.0 if self._origin is None else self.latest.stamp - self._origin

    def observe(self, sample: Sample) -> None:
        if self._origin is None and np.abs(sample.q - self._rest).max() > _MOVED:
            gap = max(sample.stamp - self.latest.stamp, 0.0)
            self._origin = sample.stamp - self._nearest(sample.q, 0.0, self.departure + gap)[0]
        self._recent.append(sample)

    def error(self, slack: float) -> Floats:
        """Each joint's distance (n,) from the nearest state that the plan has within `slack` s of the present."""
        return self._nearest(self.latest.q, self.time - slack, self.time + slack)[1]

    def place(self, slack: float, tolerance: float) -> float:
        """The time on the plan that the arm has really got to: `time`, less any lag that it has been seen to have.

        A retreat passes the same states as its approach, so of the times that fit it takes the nearest to the last.
        """
        expected = self.time - self._lag
        part = stretch(self._trajectory, expected - slack, expected + slack)
        if np.abs(part.sample(np.array([expected]))[0] - self.latest.q).max() > tolerance:
            shifts = np.linspace(-slack, slack, 8 * _SEARCH_POINTS)
            errors = np.abs(part.sample(expected + shifts)[0] - self.latest.q).max(axis=1)
            self._lag -= float(min(shifts[errors <= max(tolerance, errors.min())], key=abs))
        return self.time - self._lag

    def time_at(self, now: float) -> float:
        """Where the arm should have got to by `now`, on the monotonic clock."""
        first, last = self._recent[0], self.latest
        elapsed = last.received - first.received
        rate = (last.stamp - first.stamp) / elapsed if elapsed > 0.05 else 1.0
        return self.time + (now - last.received) * rate

    def _nearest(self, q: Floats, start: float, end: float) -> tuple[float, Floats]:
        """The time in a span at which the plan is nearest to `q`, and each joint's distance then."""
        part = stretch(self._trajectory, start, end)
        times = np.linspace(start, end, 8 * _SEARCH_POINTS)
        for _ in range(2):
            errors = np.abs(part.sample(times)[0] - q)
            best = int(errors.max(axis=1).argmin())
            found = float(times[best]), errors[best]
            times = np.linspace(times[max(best - 1, 0)], times[min(best + 1, len(times) - 1)], _SEARCH_POINTS)
        return found


def _departure(trajectory: Trajectory, rest: Floats) -> float | None:
    """The first time at which the plan is clearly away from `rest`; None if it never is."""
    reach = np.abs(trajectory.control_points() - rest).max(axis=(1, 2))
    threshold = np.abs(trajectory.q[0] - rest).max() + 2 * _MOVED
    for span in np.flatnonzero(reach > threshold):
        times = np.linspace(trajectory.t[span], trajectory.t[span + 1], _SEARCH_POINTS)
        away = np.abs(stretch(trajectory, times[0], times[-1]).sample(times)[0] - rest).max(axis=1) > threshold
        if away.any():
            return float(times[away.argmax()])
    return None
