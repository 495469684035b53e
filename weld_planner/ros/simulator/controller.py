"""A stand-in for `joint_trajectory_controller`, on its topic and its action, with an arm that follows it exactly."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.action.server import ServerGoalHandle
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.task import Future
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from weld_planner.arrays import Floats
from weld_planner.ros.execution.controller import FollowJointTrajectory
from weld_planner.ros.results import seconds
from weld_planner.ros.robot_parameters import Installation
from weld_planner.ros.simulator.playback import Playback
from weld_planner.ros.simulator.rules import rejection

_CONTACT_STEP = 0.005
"""The most that a joint moves, in rad or m, between two looks for contact."""


@dataclass(eq=False)
class _Goal:
    handle: ServerGoalHandle
    result: Future = field(default_factory=Future)


class SimulatedController:
    def __init__(self, node: Node, installation: Installation, start: Floats) -> None:
        self.state = np.array([start, *np.zeros((2, len(start)))])
        """Positions, velocities and accelerations (3, n)."""
        self.playback: Playback | None = None
        self._node = node
        self._names = installation.joint_names
        self._goal: _Goal | None = None
        node.create_subscription(JointTrajectory, installation.wiring.trajectory_topic, self._on_message, 10)
        if FollowJointTrajectory is not None:
            self._server = ActionServer(
                node,
                FollowJointTrajectory,
                installation.wiring.trajectory_action,
                self._serve,
                callback_group=ReentrantCallbackGroup(),
                goal_callback=lambda goal: GoalResponse.ACCEPT if self._takes(goal.trajectory) else GoalResponse.REJECT,
                cancel_callback=lambda handle: CancelResponse.ACCEPT,
                result_timeout=10,
            )

    @property
    def at_rest(self) -> bool:
        """Whether no trajectory has begun."""
        playback = self.playback
        return playback is None or playback.time == 0

    def advance(self, step: float, stalled: bool) -> Floats:
        """Run for `step` s. Returns the positions (k, n) that the arm has passed through."""
        if self._goal and self._goal.handle.is_cancel_requested:
            self.hold("canceled")
        if self.playback is None:
            return self.state[:0]
        passed, desired = self.playback.advance(step, _CONTACT_STEP), self.playback.state()
        self.state = self.state * [[1], [0], [0]] if stalled else desired
        overdue = self.playback.time - self.playback.duration
        if self._goal:
            self._judge(self._goal.handle, desired, overdue)
        elif overdue >= 0:
            self.hold()
        return passed[:0] if stalled else passed

    def hold(self, ending: str = "abort", code: str = "SUCCESSFUL", reason: str = "") -> None:
        """Stand still. The goal, if there is one, is ended by its handle's method `ending`."""
        self.playback, self.state = None, self.state * [[1], [0], [0]]
        if goal := self._goal:
            self._goal = None
            getattr(goal.handle, ending)()
            result = FollowJointTrajectory.Result
            goal.result.set_result(result(error_code=getattr(result, code), error_string=reason))

    def _judge(self, handle: ServerGoalHandle, desired: Floats, overdue: float) -> None:
        request, errors = handle.request, desired[0] - self.state[0]
        handle.publish_feedback(self._feedback(desired))
        if overdue < 0:
            if breach := self._breach(errors, request.path_tolerance):
                self.hold("abort", "PATH_TOLERANCE_VIOLATED", breach)
        elif not (breach := self._breach(errors, request.goal_tolerance)):
            self.hold("succeed")
        elif 0 < seconds(request.goal_time_tolerance) < overdue:
            self.hold("abort", "GOAL_TOLERANCE_VIOLATED", breach)

    def _breach(self, errors: Floats, tolerances: list[Any]) -> str | None:
        by_joint = dict(zip(self._names, np.abs(errors)))
        for tolerance in tolerances:
            if 0 < tolerance.position < (error := by_joint.get(tolerance.name, 0.0)):
                return f"{tolerance.name} is {error:.4f} from its target, and the tolerance is {tolerance.position:g}"
        return None

    def _feedback(self, desired: Floats) -> Any:
        feedback = FollowJointTrajectory.Feedback(joint_names=list(self._names))
        feedback.header.stamp = self._node.get_clock().now().to_msg()
        for name, (q, qd, _) in (("desired", desired), ("actual", self.state), ("error", desired - self.state)):
            setattr(feedback, name, JointTrajectoryPoint(positions=q.tolist(), velocities=qd.tolist()))
        return feedback

    def _now(self) -> float:
        return self._node.get_clock().now().nanoseconds / 1e9

    def _takes(self, message: JointTrajectory) -> bool:
        if reason := rejection(message, self._names, self._now()):
            self._node.get_logger().error(f"trajectory rejected: {reason}")
        return reason is None

    def _on_message(self, message: JointTrajectory) -> None:
        if self._takes(message):
            self._play(message)

    async def _serve(self, handle: ServerGoalHandle) -> Any:
        self._play(handle.request.trajectory)
        goal = self._goal = _Goal(handle)
        return await goal.result

    def _play(self, message: JointTrajectory) -> None:
        stamp, state = seconds(message.header.stamp), self.state
        playback = Playback(message, self._names, state, delay=stamp - self._now() if stamp else 0.0)
        self.hold("abort", "INVALID_GOAL", "a new trajectory replaced this one")
        self.playback, self.state = playback, state
