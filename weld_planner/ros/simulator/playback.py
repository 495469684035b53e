"""The curve that `joint_trajectory_controller` runs through a trajectory's points."""

from collections.abc import Sequence

import numpy as np
from scipy.interpolate import BPoly
from trajectory_msgs.msg import JointTrajectory

from weld_planner.arrays import Floats
from weld_planner.ros.results import seconds
from weld_planner.trajectory import Trajectory


class Playback:
    """Straight lines through positions, cubics with velocities too, and quintics with accelerations as well.

    Up to the first point the curve comes from `state` (3, n): the positions, velocities and accelerations that the
    arm has. A first point that is already due is jumped to. `delay` is the time until the message's stamp.
    """

    def __init__(self, message: JointTrajectory, joints: Sequence[str], state: Floats, delay: float) -> None:
        points, order = message.points, [message.joint_names.index(name) for name in joints]
        has_velocities = all(point.velocities for point in points)
        given = 1 + has_velocities + (has_velocities and all(point.accelerations for point in points))
        rows = np.zeros((3, len(points), len(joints)))
        for row, column in zip(rows[:given], ("positions", "velocities", "accelerations")):
            row[:] = np.array([getattr(point, column) for point in points])[:, order]
        times = delay + np.array([seconds(point.time_from_start) for point in points])
        if times[0] > 0:
            times, rows = np.append(0.0, times), np.concatenate([state[:, None], rows], axis=1)
        self.duration = max(float(times[-1]), 0.0)
        self.time = 0.0
        self._end = np.array([rows[0, -1], *np.zeros((2, len(joints)))])
        if len(times) > 1:
            curve = BPoly(_control_points(Trajectory(times, *rows), given), times)
            self._curves = [curve, curve.derivative(), curve.derivative().derivative()]

    def state(self) -> Floats:
        """Positions, velocities and accelerations (3, n) at `time`."""
        return self._end if self.time >= self.duration else np.array([curve(self.time) for curve in self._curves])

    def advance(self, step: float, joint_step: float) -> Floats:
        """Move `time` on by `step` s. Returns the positions (k, n) on the way, about `joint_step` apart."""
        start, self.time = self.time, self.time + step
        if start >= self.duration:
            return self._end[:1]
        times = np.linspace(start, min(self.time, self.duration), int(min(step / 0.001, 20_000)) + 2)
        q = self._curves[0](times)
        travel = np.abs(np.diff(q, axis=0, prepend=q[:1])).max(axis=1).cumsum()
        passed = np.diff(travel // joint_step, prepend=0) > 0
        passed[-1] = True
        return q[passed]


def _control_points(trajectory: Trajectory, given: int) -> Floats:
    """Bézier points (2 * given, k - 1, n) that match the positions and the next `given - 1` derivatives."""
    if given == 3:
        return np.moveaxis(trajectory.control_points(), 1, 0)
    q, qd, third = trajectory.q, trajectory.qd, np.diff(trajectory.t)[:, None] / 3
    inner = [q[:-1] + qd[:-1] * third, q[1:] - qd[1:] * third] if given == 2 else []
    return np.array([q[:-1], *inner, q[1:]])
