"""One pass of the torch, from the states at its stations to its proven trajectory."""

from dataclasses import dataclass

import numpy as np

from weld_planner.arrays import Floats
from weld_planner.collision.cell import WELDING
from weld_planner.errors import Skipped
from weld_planner.motion import timing
from weld_planner.motion.course import Course, interpolate, moving_average
from weld_planner.motion.leads import leads
from weld_planner.motion.rig import PATH_SPARE, STATE_SPARE, Rig
from weld_planner.robot.kinematics import tcp_poses
from weld_planner.trajectory import Trajectory

SHORTEST_DWELL = 0.001
RUN_IN = 0.0045
"""The travel speed is reached within this distance (m) of each end."""
ON_SEAM = 0.00042
SPEED_TOLERANCE = 0.04


@dataclass(frozen=True, eq=False)
class Pass:
    """One way to weld a course, in its direction."""

    course: Course
    q: Floats
    """(stations, n)."""
    standoffs: Floats
    """(2, n): backed off from the first station, and from the last."""

    def reversed(self) -> "Pass":
        return Pass(self.course.reversed(), self.q[::-1], self.standoffs[::-1])


@dataclass(frozen=True, eq=False)
class ProvenPass:
    way: Pass
    trajectory: Trajectory
    leads: Floats
    """(2, k, n): from each end of the weld out to its standoff."""


def smooth_paths(rig: Rig, course: Course, paths: Floats, rounds: int = 3) -> Floats:
    """Even out the lattice's steps in paths (m, stations, n), wherever the result is still on the seam and clear."""
    paths, stations = paths.copy(), course.stations
    gaps = np.diff(stations)
    for parity in (1, 2) * rounds:
        inner = np.arange(parity, len(stations) - 1, 2)
        share = (gaps[inner - 1] / (gaps[inner - 1] + gaps[inner]))[:, None]
        present = paths[:, inner]
        between = paths[:, inner - 1] * (1 - share) + paths[:, inner + 1] * share
        between[..., : rig.carriers] = present[..., : rig.carriers]
        at = np.tile(stations[inner], len(paths))
        flat = between.reshape(-1, paths.shape[2])
        q, valid = rig.settle(flat, course.points[at], course.directions[at], rig.cone(course.travel_angle))
        moved = np.abs(q - present.reshape(q.shape)).max(1, initial=0) > 0.004
        valid = rig.clear(q, WELDING, valid & moved, 2 * STATE_SPARE)
        paths[:, inner] = np.where(valid.reshape(*present.shape[:2], 1), q.reshape(present.shape), present)
    return paths


def prove(rig: Rig, way: Pass) -> ProvenPass | Skipped:
    """Make a pass's trajectory and show that it and its leads keep every rule, or say which one they break."""
    course, weld = way.course, way.course.weld
    ends = [0] if weld.is_spot else [0, -1]
    states, straight = leads(rig, way.q[ends], way.standoffs[ends])
    for end, lead, is_straight in zip(ends, states, straight):
        if not is_straight:
            return Skipped(weld.id, "UNREACHABLE", f"the arm cannot back off along the wire{course.place(end)}")
        if clash := rig.checker.clash_on(timing.spline_spans(timing.with_doubled_ends(lead)), WELDING, PATH_SPARE):
            return Skipped(weld.id, "COLLISION", f"{clash} on the way in or out{course.place(end)}")
    motion = Trajectory.hold(way.q[0], max(weld.dwell, SHORTEST_DWELL)) if weld.is_spot else _follow(rig, way)
    return motion if isinstance(motion, Skipped) else ProvenPass(way, motion, states[[0, -1]])


def _follow(rig: Rig, way: Pass) -> Trajectory | Skipped:
    course, weld = way.course, way.course.weld
    guess = moving_average(interpolate(np.arange(len(course.points)), course.stations, way.q), 6)
    guess[:, : rig.carriers] = np.clip(guess, way.q.min(0), way.q.max(0))[:, : rig.carriers]
    q, valid = rig.settle(guess, course.points, course.directions, rig.cone(course.travel_angle))
    if not valid.all():
        sample = int(valid.argmin())
        beyond = np.maximum(rig.lower - q[sample], q[sample] - rig.upper)
        if beyond.max() > 0:
            name = rig.robot.joint_names[beyond.argmax()]
            return Skipped(weld.id, "JOINT_LIMIT", f"{name} reaches its limit{course.place(sample)}")
        return Skipped(weld.id, "UNREACHABLE", f"the arm cannot follow the seam{course.place(sample)}")
    q[[0, -1]] = way.q[[0, -1]]
    rate = weld.speed * (len(q) - 1) / course.length
    # Span k is centred on sample k, so the first and the last reach only half a step along the seam.
    schedule = timing.quickest(rig.joints, timing.spline_spans(timing.with_doubled_ends(q)), 2, rate)
    smooth, lag = timing.smoothed(schedule, min(1 / rate, 0.1), q[0], q[-1])
    trajectory = timing.thinned(rig.joints, smooth)
    scale = min(timing.top_speed(rig.joints, trajectory), 1.0)
    # Each point of `smooth`, as a place among the course's samples.
    places = np.interp(smooth.t - lag, schedule.times, np.arange(len(schedule.times)) / 2 - 0.5).clip(0, len(q) - 1)
    if fault := _process_fault(rig, course, smooth.at_speed(scale), places, q):
        return fault
    if found := rig.checker.first_clash(trajectory, WELDING):
        sample = round(float(np.interp(found[0], smooth.t, places)))
        return Skipped(weld.id, "COLLISION", f"{found[1]}{course.place(sample)}")
    return trajectory.at_speed(scale)


def _process_fault(rig: Rig, course: Course, motion: Trajectory, places: Floats, q: Floats) -> Skipped | None:
    """Measure a seam's motion at its points, which are at `places` among the samples `q`: is it on track, at speed?"""
    weld, samples, instant = course.weld, places.round().astype(int), 1e-4
    tcp, soon = (tcp_poses(rig.robot, motion.q + motion.qd * time)[:, :3, 3] for time in (0.0, instant))
    edges = np.clip(samples[:, None] + np.arange(-2, 2), 0, len(q) - 2)
    starts, spans = course.points[edges], course.points[edges + 1] - course.points[edges]
    shares = ((tcp[:, None] - starts) * spans).sum(-1) / ((spans * spans).sum(-1) + 1e-300)
    off = np.linalg.norm(tcp[:, None] - starts - spans * shares.clip(0, 1)[..., None], axis=-1).min(1)
    from_ends = np.minimum(places, len(q) - 1 - places) * course.length / (len(q) - 1)
    error = np.abs(np.linalg.norm(soon - tcp, axis=1) / instant / weld.speed - 1)
    error[course.at_corner[samples] | (from_ends < RUN_IN)] = 0.0
    if off.max() <= ON_SEAM and error.max() <= SPEED_TOLERANCE:
        return None
    sample = samples[off.argmax() if off.max() > ON_SEAM else error.argmax()]
    # From rest, so that a run-in which is too short is blamed on the right joint too.
    nearby = timing.with_doubled_ends(q)[max(sample - 8, 0) : sample + 10]
    interval = course.length / (len(q) - 1) / weld.speed
    speed = np.abs(np.diff(nearby, axis=0)).max(0) / interval / rig.robot.max_velocity
    acceleration = np.abs(np.diff(nearby, 2, axis=0)).max(0) / interval**2 / rig.robot.max_acceleration
    name = rig.robot.joint_names[np.maximum(speed, acceleration).argmax()]
    return Skipped(
        weld.id,
        "TOO_FAST",
        f"{name} cannot keep up with {weld.speed * 1e3:g} mm/s{course.place(sample)}; "
        "lower the speed, smooth the seam, or move the part",
    )
