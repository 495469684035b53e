"""Following an arm along its plan, and braking it, on made-up joint states."""

from dataclasses import replace

import numpy as np
import pytest
from ros.samples import ROBOT, swing

from weld_planner.errors import InputError
from weld_planner.ros.execution.braking import brake_along, brake_here
from weld_planner.ros.execution.fitness import check_fit, urdf_difference
from weld_planner.ros.execution.tracking import Sample, Tracker, stretch
from weld_planner.trajectory import Trajectory

PATH = swing(second_weld=4.0).trajectory


def state(time, stamp, offset=0.0):
    q, qd, _ = PATH.sample(np.array([time]))
    return Sample(stamp, received=stamp, q=q[0] + offset, qd=qd[0])


@pytest.mark.parametrize("seed", range(8))
def test_a_late_noisy_arm_is_placed_on_the_plan(seed):
    random = np.random.default_rng(seed)
    delay, period, bias = random.uniform(0, 2), random.uniform(0.004, 0.1), random.uniform(-5e-4, 5e-4, 6)
    tracker = Tracker(PATH, state(0, 1000.0, bias))
    for elapsed in np.arange(period, delay + PATH.duration, period):
        tracker.observe(state(elapsed - delay, 1000 + elapsed, bias + random.normal(0, 5e-5, 6)))
        assert tracker.started or elapsed < delay + tracker.departure
        if tracker.started:
            assert tracker.time == pytest.approx(elapsed - delay, abs=0.02)
    assert tracker.started
    assert tracker.error(slack=0.25).max() < 1e-3


def test_lag_within_the_slack_is_no_error_but_leaving_the_path_is():
    tracker = Tracker(PATH, state(0, 0.0))
    tracker.observe(state(0.1, 0.1))
    tracker.observe(state(2.8, 3.0))
    assert tracker.error(slack=0.25).max() < 1e-4
    assert tracker.error(slack=0.05)[0] > 0.04
    tracker.observe(state(3.1, 3.1, offset=np.eye(6)[4] * 0.03))
    assert tracker.error(slack=0.25)[4] == pytest.approx(0.03)


@pytest.mark.parametrize("lag", [-0.1, 0.1])
def test_an_arm_that_falls_behind_or_gets_ahead_is_placed_where_it_is(lag):
    tracker = Tracker(PATH, state(0, 0.0))
    tracker.observe(state(0.1, 0.1))
    for time in np.arange(0.2, 0.8, 0.02):  # into the rest that is weld "a", and out of it
        tracker.observe(state(time, time + lag))
        assert tracker.place(slack=0.25, tolerance=0.01) == pytest.approx(time, abs=0.015)


def test_a_stalled_arm_is_not_placed_on_the_way_back_through_the_same_state():
    q = np.outer([0, 0.1, 0.1, 0], np.eye(6)[0])
    there_and_back = Trajectory(np.array([0, 0.3, 0.32, 0.62]), q, 0 * q, 0 * q)
    tracker = Tracker(there_and_back, Sample(0, 0, q[0], q[0]))
    for time in np.arange(0.02, 0.6, 0.02):
        tracker.observe(Sample(time, time, there_and_back.sample(np.array([min(time, 0.18)]))[0][0], q[0]))
        assert tracker.place(slack=0.25, tolerance=0.01) < 0.21


def test_a_stretch_is_the_same_curve():
    for start, end in np.sort(np.random.default_rng(0).uniform(-1, PATH.duration + 1, (50, 2))):
        times = np.linspace(start, end, 7)
        assert stretch(PATH, start, end).sample(times)[0] == pytest.approx(PATH.sample(times)[0])


def from_state(now, braking):
    rows = [(0.0, now.q, now.qd, np.zeros(6)), *zip(braking.t, braking.q, braking.qd, braking.qdd)]
    return Trajectory(*map(np.array, zip(*rows)))


@pytest.mark.parametrize("time", np.linspace(0.05, PATH.duration + 0.5, 12))
def test_braking_ends_at_rest_on_the_path_and_within_the_limits(time):
    now = state(time, time)
    along, here = brake_along(PATH, time, ROBOT), brake_here(now, ROBOT)
    for braking in (along, here):
        assert braking.t[0] > 0
        assert not braking.qd[-1].any()
        accelerations = from_state(now, braking).sample(np.linspace(0, braking.t[-1], 200))[2]
        assert (np.abs(accelerations) <= ROBOT.max_acceleration).all()
    assert along.q[-1] == pytest.approx(state(time + along.t[-1] / 2, 0).q)


def test_braking_keeps_to_a_path_that_bends():
    """The first joint is so fast that it takes long to stop, and the last weaves as it turns."""
    t = np.linspace(0, 2, 201)
    q, qd, qdd = np.zeros((3, len(t), 6))
    q[:, 0], qd[:, 0] = 3 * t, 3
    q[:, 5], qd[:, 5], qdd[:, 5] = 0.05 * np.sin(24 * t), 1.2 * np.cos(24 * t), -28.8 * np.sin(24 * t)
    whole = from_state(Sample(0, 0, q[0], qd[0]), brake_along(Trajectory(t, q, qd, qdd), 0.0, ROBOT))
    passed = whole.sample(np.linspace(0, whole.duration, 200))[0]
    assert np.abs(passed[:, 5] - 0.05 * np.sin(8 * passed[:, 0])).max() < 0.001


def test_looks_and_mesh_folders_do_not_make_another_robot():
    def urdf(folder="/a", colour="1 0 0 1", length="0.5"):
        mesh = f'<geometry><mesh filename="{folder}/arm.stl"/></geometry>'
        link = f'<visual><color rgba="{colour}"/></visual><collision><origin xyz="0 0 {length}"/>{mesh}</collision>'
        return f'<robot><link name="arm">{link}</link></robot>'

    assert urdf_difference(urdf(folder="/b", colour="0 0 0 1", length="5e-1"), urdf()) == ""
    assert urdf_difference(urdf(length="0.501"), urdf()) == "the link 'arm' differs"
    assert "link 'arm'" in urdf_difference("<robot/>", urdf())
    with pytest.raises(InputError, match="URDF cannot be read"):
        urdf_difference("<robot", urdf())


def test_a_plan_must_keep_the_limits_between_its_points():
    check_fit(swing(), ROBOT)
    with pytest.raises(InputError, match="speed limit of joint_1"):
        check_fit(replace(swing(), trajectory=swing().trajectory.at_speed(4.0)), ROBOT)
    with pytest.raises(InputError, match="acceleration limit of joint_1"):
        check_fit(replace(swing(), trajectory=swing().trajectory.at_speed(1.5)), ROBOT)
