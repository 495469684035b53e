"""Trajectories that stop the arm. On the controller's topic there is no other way: an empty one is ignored.

None has a point at time zero, so the controller blends into it from wherever the arm really is, and never jumps.
"""

import numpy as np

from weld_planner.arrays import Floats
from weld_planner.robot.model import Robot
from weld_planner.ros.execution.tracking import Sample, stretch
from weld_planner.trajectory import Trajectory

_BRAKING_TIMES = np.linspace(0.2, 0.7, 6)
_BLEND = 0.1
"""Seconds up to the first point, in which the controller makes up for the message's delay."""
_INTERVAL = 0.02
"""Seconds between the other points. Across longer ones the arm would cut the path's bends."""


def brake_along(trajectory: Trajectory, time: float, robot: Robot, gently: bool = False) -> Trajectory:
    """Slow to rest from `time` on the planned path, which is known to be clear: `gently`, or as the limits allow."""
    ahead = stretch(trajectory, time, time + _BRAKING_TIMES[-1])
    candidates = [_slowed(ahead, time, duration) for duration in (_BRAKING_TIMES[-1:] if gently else _BRAKING_TIMES)]
    best = min(candidates, key=lambda candidate: max(_strain(candidate, robot.max_acceleration), 1.0))
    return Trajectory(best.t[1:], best.q[1:], best.qd[1:], best.qdd[1:])


def brake_here(state: Sample, robot: Robot) -> Trajectory:
    """Come to rest just ahead of the measured state, for an arm that is not on the planned path."""
    velocity = np.clip(state.qd, -robot.max_velocity, robot.max_velocity)
    duration = max(1.5 * (np.abs(velocity) / robot.max_acceleration).max(), _BRAKING_TIMES[0])
    end = np.clip(state.q + velocity * duration / 2, np.minimum(robot.lower, state.q), np.maximum(robot.upper, state.q))
    rest = np.zeros((1, len(end)))
    return Trajectory(np.array([duration]), end[None], rest, rest)


def _slowed(trajectory: Trajectory, time: float, duration: float) -> Trajectory:
    """The path from `time` on, with the plan's clock slowing evenly to a halt over `duration`."""
    t = np.append(0.0, np.linspace(_BLEND, duration, round((duration - _BLEND) / _INTERVAL) + 1))
    rate = (1 - t / duration)[:, None]
    q, qd, qdd = trajectory.sample(time + t - t**2 / (2 * duration))
    slowing = np.full_like(rate, 1 / duration)
    slowing[[0, -1]] = 0.0  # the ends match the plan, and rest
    return Trajectory(t, q, qd * rate, qdd * rate**2 - qd * slowing)


def _strain(trajectory: Trajectory, max_acceleration: Floats) -> float:
    """The highest acceleration, as a share of its limit."""
    accelerations = trajectory.sample(np.linspace(0, trajectory.duration, 141))[2]
    return float((np.abs(accelerations) / max_acceleration).max())
