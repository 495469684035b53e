"""Runs in which the arm, the link to it or the node itself is late."""

import signal
from contextlib import contextmanager
from itertools import count

import numpy as np
import pytest
from builtin_interfaces.msg import Time
from ros.harness import TOPIC
from ros.samples import ROBOT, run_goal, swing
from sensor_msgs.msg import JointState
from trajectory_msgs.msg import JointTrajectory

from weld_planner.ros.results import split_seconds


@pytest.fixture(scope="module")
def shared_cell(make_cell):
    """Nodes of their own: DDS may deliver what was sent to a frozen node seconds later, during another test."""
    with make_cell() as cell:
        cell.start()
        yield cell


@contextmanager
def frozen(process):
    process.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        process.send_signal(signal.SIGCONT)


@contextmanager
def reported_arm(cell, position):
    """Publish `position()` as the joint states in the simulator's place, with stamps exactly 0.02 s apart."""
    cell.set("weld_simulator", fault="silence")
    publisher = cell.node.create_publisher(JointState, "joint_states", 20)
    stamps = count(cell.node.get_clock().now().nanoseconds / 1e9 + 100, 0.02)

    def publish():
        if (q := position()) is not None:
            state = JointState(name=list(ROBOT.joint_names), position=q.tolist())
            state.header.stamp = Time(**split_seconds(next(stamps)))
            publisher.publish(state)

    timer = cell.node.create_timer(0.02, publish)
    try:
        yield
    finally:
        cell.node.destroy_timer(timer)
        cell.node.destroy_publisher(publisher)


def test_an_arm_that_stalls_short_of_a_weld_gets_no_arc(cell):
    cell.set("weld_planner", controller_interface="topic")
    plan, sent, times = swing(), cell.watch(JointTrajectory, TOPIC), count(0, 0.02)

    def stalling():
        return plan.trajectory.sample(np.array([min(next(times), 0.28) if sent else 0.0]))[0][0]

    with reported_arm(cell, stalling):
        goal = cell.send(run_goal(plan))
        assert goal.code == "TRACKING_ERROR"
    assert (cell.arc_changes(), goal.result.finished, goal.result.interrupted) == ([], [], [])


def test_a_weld_that_passes_while_the_node_is_held_up_is_neither_struck_nor_counted(cell):
    cell.set("weld_planner", controller_interface="topic", joint_state_timeout=1.0)
    plan, sent = swing(second_weld=1.0), cell.watch(JointTrajectory, TOPIC)
    goal = cell.send(run_goal(plan))
    cell.wait_for_arc("a")
    with frozen(cell.planner):
        cell.wait(lambda: cell.position()[0] > 0.4, "the second weld to be under way")
        cell.wait(lambda: cell.position()[0] < 0.4, "the arm to be on its way home")
        reached = cell.position()[0]
    assert "b" not in goal.result.finished
    assert goal.code == "JOINT_STATES_STALE"
    assert cell.arc_changes(2) == [("a", True), ("a", False)]
    braking = cell.wait(lambda: sent[1:])[0]
    assert braking.points[0].positions[0] <= reached + 1e-9  # not back to a state that had waited in the queue


def test_an_arm_that_sets_off_unseen_is_not_called_back_to_the_start(cell):
    cell.set("weld_planner", controller_interface="topic", joint_state_timeout=0.8)
    sent = cell.watch(JointTrajectory, TOPIC)
    with reported_arm(cell, lambda: None if sent else ROBOT.home):
        assert cell.send(run_goal(swing(second_weld=10.0))).code == "JOINT_STATES_STALE"
    cell.set("weld_simulator", fault="none")
    cell.wait(cell.is_still, "the arm to stand still")
    assert 0.2 < cell.position()[0] - ROBOT.home[0] < 2.2


def test_a_stop_that_comes_long_after_it_was_sent_does_not_fling_the_arm_back(cell):
    cell.set("weld_planner", controller_interface="topic", joint_state_timeout=0.8)
    goal = cell.send(run_goal(swing(second_weld=10.0)))
    cell.wait_for_arc("b")
    with frozen(cell.simulator):
        assert goal.code == "JOINT_STATES_STALE"
        cell.pause(1.0)
    cell.wait(lambda: "has already ended" in cell.new_log(), "the simulator to reject the stop", timeout=10)


@pytest.mark.parametrize("answers", [True, False])
def test_a_run_is_not_called_stopped_while_the_controller_may_yet_start_it(cell, answers):
    cell.set("weld_planner", controller_interface="action", controller_timeout=10.0 if answers else 1.5)
    with reported_arm(cell, lambda: ROBOT.home):
        with frozen(cell.simulator):
            goal = cell.send(run_goal(swing(second_weld=10.0)))
            cell.wait(lambda: goal.feedback, "the run to begin")
            goal.cancel()
            cell.pause(1.0) if answers else cell.wait(goal.done)
            assert goal.done() != answers
        assert goal.code == "CANCELLED"
    assert ("MAY YET START" in goal.result.error_message) != answers
    cell.set("weld_simulator", fault="none")
    cell.wait(cell.is_still, "the late goal to be cancelled")
    assert cell.position()[0] - ROBOT.home[0] < 2.2
