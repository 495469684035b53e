"""Trajectories that stop the arm. On the controller's topic there is no other way: an empty one is ignored.

None has a point at time zero, so the controller blends into it from wherever the arm really is, and never jumps.
"""

import numpy as np

from weld_planner.arrays import Floats
from weld_planner.robot.model import Robot
from weld_planner.ros.execution.tracking import Sample, stretch
from weld_planner.trajectory import Trajectory

_BRAKING_TIMES = np.linspace(0.2, 0.7, 6)


def brake_along(trajectory: Trajectory, time: float, robot: Robot) -> Trajectory:
    """Slow to rest from `time` on the planned path, which is known to be clear, as soon as the limits allow."""
    ahead = stretch(trajectory, time, time + _BRAKING_TIMES[-1])
    candidates = [_slowed(ahead, time, duration) for duration in _BRAKING_TIMES]
    strains = [max(_strain(candidate, robot.max_acceleration), 1.0) for candidate in candidates]
    best = candidates[int(np.argmin(strains))]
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
    t = np.array([0.0, 0.5, 1.0]) * duration
    rate = (1 - t / duration)[:, None]
    q, qd, qdd = trajectory.sample(time + t - t**2 / (2 * duration))
    slowing = np.array([[0.0], [1 / duration], [0.0]])  # the ends match the plan, and rest
    return Trajectory(t, q, qd * rate, qdd * rate**2 - qd * slowing)


def _strain(trajectory: Trajectory, max_acceleration: Floats) -> float:
    """The highest acceleration, as a share of its limit."""
    accelerations = trajectory.sample(np.linspace(0, trajectory.duration, 41))[2]
    return float((np.abs(accelerations) / max_acceleration).max())
