"""The two ways to a trajectory controller: its topic, and its FollowJointTrajectory action."""

from typing import Any

from action_msgs.msg import GoalStatus
from builtin_interfaces.msg import Duration
from rclpy.action import ActionClient
from rclpy.node import Node
from rclpy.task import Future
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from weld_planner.ros.results import split_seconds, trajectory_message
from weld_planner.ros.robot_parameters import Installation
from weld_planner.ros.settings import Settings
from weld_planner.trajectory import Trajectory

try:
    from control_msgs.action import FollowJointTrajectory
    from control_msgs.msg import JointTolerance
except ImportError:
    FollowJointTrajectory = None

_CLOSING_REST = 0.05
"""A controller cuts the last interval short, so each trajectory ends on a stationary one of this many seconds."""


class ControllerGoal:
    """One goal on the controller's action."""

    def __init__(self, response: Future) -> None:
        self.succeeded = False
        self.failure: str | None = None
        self._handle: Any = None
        self._cancel_wanted = False
        response.add_done_callback(self._on_response)

    @property
    def ended(self) -> bool:
        return self.succeeded or self.failure is not None

    @property
    def answered(self) -> bool:
        """Whether the controller has accepted or rejected it. Until then it cannot be cancelled."""
        return self._handle is not None or self.ended

    def cancel(self) -> None:
        """Cancel now or, if the controller has yet to answer, as soon as it accepts."""
        self._cancel_wanted = True
        if self._handle is not None and not self.ended:
            self._handle.cancel_goal_async()

    def _on_response(self, response: Future) -> None:
        if not response.result().accepted:
            self.failure = "the controller rejected the trajectory; its log says why"
            return
        self._handle = response.result()
        self._handle.get_result_async().add_done_callback(self._on_result)
        if self._cancel_wanted:
            self.cancel()

    def _on_result(self, response: Future) -> None:
        status, result = response.result().status, response.result().result
        if status == GoalStatus.STATUS_CANCELED:  # its error code reads as success
            self.failure = "the controller's goal was cancelled by someone else"
        elif status != GoalStatus.STATUS_SUCCEEDED or result.error_code:
            reason = result.error_string or "it gave no reason"
            self.failure = f"the controller aborted with error code {result.error_code}: {reason}"
        else:
            self.succeeded = True


class Controller:
    def __init__(self, node: Node, installation: Installation) -> None:
        self._wiring = installation.wiring
        self._names = installation.joint_names
        self._clock = node.get_clock()
        self._topic = node.create_publisher(JointTrajectory, self._wiring.trajectory_topic, 10)
        self._action = None
        if FollowJointTrajectory is not None:
            self._action = ActionClient(node, FollowJointTrajectory, self._wiring.trajectory_action)

    def offers(self, interface: str) -> bool:
        """Whether the controller can be reached by "action", by "topic", or with "auto" by either."""
        by_action = self._action is not None and self._action.server_is_ready()
        by_topic = self._topic.get_subscription_count() > 0
        return {"action": by_action, "topic": by_topic}.get(interface, by_action or by_topic)

    def absence(self, interface: str) -> str:
        """Say where no controller was found."""
        action = f"no server offers {self._wiring.trajectory_action}" if self._action else "control_msgs is missing"
        topic = f"nothing subscribes to {self._topic.topic_name}"
        return {"action": action, "topic": topic}.get(interface, f"{action}, and {topic}")

    def publish(self, trajectory: Trajectory, perishable: bool = False) -> None:
        """A `perishable` trajectory is stamped, so that a controller which gets it after its end rejects it."""
        message = self._message(trajectory)
        if perishable:
            message.header.stamp = self._clock.now().to_msg()
        self._topic.publish(message)

    def send_goal(self, trajectory: Trajectory, settings: Settings) -> ControllerGoal:
        assert self._action is not None

        def tolerances(position: float) -> list[JointTolerance]:
            return [JointTolerance(name=name, position=position) for name in self._names]

        goal = FollowJointTrajectory.Goal(
            trajectory=self._message(trajectory),
            path_tolerance=tolerances(settings.controller_path_tolerance),
            goal_tolerance=tolerances(settings.goal_tolerance),
            goal_time_tolerance=Duration(**split_seconds(settings.controller_timeout / 2)),
        )
        return ControllerGoal(self._action.send_goal_async(goal))

    def _message(self, trajectory: Trajectory) -> JointTrajectory:
        zeros = [0.0] * len(self._names)
        rest = JointTrajectoryPoint(
            positions=trajectory.q[-1].tolist(),
            velocities=zeros,
            accelerations=zeros,
            time_from_start=Duration(**split_seconds(trajectory.t[-1] + _CLOSING_REST)),
        )
        points = trajectory_message(trajectory, self._names).points
        return JointTrajectory(joint_names=list(self._names), points=[*points, rest])
