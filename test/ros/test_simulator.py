"""The simulator against what joint_trajectory_controller is known to do."""

import numpy as np
import pytest
from builtin_interfaces.msg import Duration, Time
from control_msgs.action import FollowJointTrajectory
from rclpy.action import ActionClient
from ros.samples import ROBOT, box, table_goal
from scipy.interpolate import BPoly
from sensor_msgs.msg import JointState
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint
from weld_planner_interfaces.msg import Scene

from weld_planner.robot.kinematics import tcp_poses
from weld_planner.ros.results import split_seconds
from weld_planner.ros.simulator.playback import Playback
from weld_planner.ros.simulator.rules import rejection
from weld_planner.ros.spinning import LATCHED

JOINTS = ("p", "q")


def trajectory(times=(1, 2), names=JOINTS, stamp=0, **columns):
    columns = {"positions": [[0.0] * len(names)] * len(times)} | columns
    points = [
        JointTrajectoryPoint(time_from_start=Duration(**split_seconds(time)), **dict(zip(columns, row)))
        for time, *row in zip(times, *columns.values())
    ]
    message = JointTrajectory(joint_names=list(names), points=points)
    message.header.stamp = Time(sec=stamp)
    return message


@pytest.mark.parametrize(
    ("message", "words"),
    [
        (trajectory(names=("p", "r")), "unknown joint 'r'"),
        (trajectory(names=("p",)), "each of p, q"),
        (trajectory(times=()), "no points"),
        (trajectory(velocities=[[0.0], [0.0]]), "1 velocities for 2 joints"),
        (trajectory(times=(1, 1 + 1e-10)), "time of point 2"),
        (trajectory(velocities=[[0, 0], [0, 2e-7]]), "last point"),
        (trajectory(effort=[[0, 0], [0, 0]]), "effort"),
        (trajectory(stamp=97), "already ended"),
        (trajectory(positions=[[0, np.nan], [0, 0]]), "not finite"),
    ],
)
def test_reasons_for_rejecting(message, words):
    assert words in rejection(message, JOINTS, now=100.0)


def test_what_is_not_rejected():
    for message in (trajectory(names=("q", "p")), trajectory(stamp=99), trajectory(velocities=[[1, 1], [0, 1e-7]])):
        assert rejection(message, JOINTS, now=100.0) is None


@pytest.mark.parametrize("given", [1, 2, 3])
def test_it_runs_lines_cubics_or_quintics_from_the_present_state(given):
    states = np.random.default_rng(given).normal(size=(4, 3, 2))
    columns = dict(
        zip(("positions", "velocities", "accelerations")[:given], states[1:, :, ::-1].swapaxes(0, 1).tolist())
    )
    playback = Playback(trajectory((0.5, 1.2, 2), JOINTS[::-1], **columns), JOINTS, states[0], delay=0.0)
    expected = BPoly.from_derivatives([0, 0.5, 1.2, 2], states[:, :given])
    for _ in range(6):
        passed = playback.advance(0.3, joint_step=0.05)
        assert playback.state()[:2] == pytest.approx(np.array([expected(playback.time, order) for order in (0, 1)]))
        assert np.abs(np.diff(passed, axis=0)).max(initial=0) < 0.07


def test_a_first_point_at_time_zero_is_jumped_to():
    playback = Playback(trajectory((0, 1), positions=[[1, 2], [1, 2]]), JOINTS, np.zeros((3, 2)), delay=0.0)
    assert playback.state()[0] == pytest.approx([1, 2])


def swing_to(angle, duration):
    return trajectory((duration,), ROBOT.joint_names, positions=[(ROBOT.home + np.eye(6)[0] * angle).tolist()])


def test_an_empty_trajectory_does_not_stop_the_arm(cell):
    cell.commands.publish(swing_to(1.0, duration=60))
    cell.wait(lambda: cell.position()[0] > 0)
    cell.commands.publish(JointTrajectory(joint_names=list(ROBOT.joint_names)))
    cell.wait(lambda: "rejected: the trajectory has no points" in cell.new_log())
    assert not cell.is_still()


def test_the_time_taken_to_unpack_a_long_trajectory_is_no_part_of_it(cell):
    times = np.linspace(0, 100, 10_001)
    positions = ROBOT.home + np.outer(times / 100, np.eye(6)[0])
    states = cell.watch(JointState, "joint_states", 1000)
    cell.wait(lambda: states)
    cell.commands.publish(trajectory(times, ROBOT.joint_names, positions=positions.tolist()))
    moved = cell.wait(lambda: [state for state in states if state.position[0] > ROBOT.home[0] + 1e-9])
    assert (moved[0].position[0] - ROBOT.home[0]) * 100 < 0.021  # one step along the trajectory


def test_the_action_rejects_what_the_topic_does(cell):
    client = ActionClient(cell.node, FollowJointTrajectory, "joint_trajectory_controller/follow_joint_trajectory")
    cell.wait(client.server_is_ready)
    response = client.send_goal_async(FollowJointTrajectory.Goal(trajectory=trajectory()))
    cell.wait(response.done)
    assert not response.result().accepted


def test_a_thin_plate_is_not_jumped_at_high_speed(cell):
    """The simulator learns of the plate from the planner, with default parameters."""
    tip = tcp_poses(ROBOT, ROBOT.home[None] + np.eye(6)[0] * 1.2)[0, :3, 3]
    goal = table_goal()
    goal.obstacles.append(box("sheet", (0.001, 0.2, 0.2), tip))
    scenes = cell.watch(Scene, "weld_planner/scene", LATCHED)
    cell.send(goal).succeeded()
    cell.wait(lambda: scenes and "sheet" in [obstacle.id for obstacle in scenes[-1].obstacles], "the scene")
    cell.set("weld_simulator", real_time_factor=10_000)
    cell.commands.publish(swing_to(2.0, duration=100))
    cell.wait(lambda: cell.contacts, "a contact")
    assert {contact.obstacle for contact in cell.contacts} == {"sheet"}
