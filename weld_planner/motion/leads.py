"""The way in to a weld and out of it, straight along the wire."""

import math

import numpy as np

from weld_planner.arrays import Bools, Floats
from weld_planner.collision.cell import TRANSIT, WELDING
from weld_planner.motion.rig import PATH_SPARE, STATE_SPARE, Rig
from weld_planner.robot.kinematics import tcp_poses

OVERSHOOT = 0.0007
"""How much farther (m) than `approach` the torch backs off, since timing rounds the turn a little."""
_LONGEST_STEP = 0.02
_MOST_SAG = 0.001


def lead_depths(approach: float) -> Floats:
    """How far back each state of a lead is: those that hold a spline on the wire's line halfway, then the standoff."""
    count = math.ceil(approach / 2 / _LONGEST_STEP)
    return np.append((np.arange(count + 1) + 0.5) * approach / (2 * max(count, 1)), approach + OVERSHOOT)


def standoffs(rig: Rig, q: Floats, among: Bools, spare: float = STATE_SPARE) -> tuple[Floats, Bools]:
    """The states (m, n) backed off from `q` (m, n) to where a transit may begin, and which of `among` have one.

    Where the full clearance is not yet kept at `approach`, the torch backs off up to 1.8 times as far.
    """
    poses, found = tcp_poses(rig.robot, q), np.zeros(len(q), bool)
    tcp, wire = poses[:, :3, 3], poses[:, :3, 2]
    result, waiting = q.copy(), np.flatnonzero(among)
    for stretch in (1.0, 1.35, 1.8):
        depth = stretch * rig.options.approach + OVERSHOOT
        backed, reached = rig.settle(result[waiting], tcp[waiting] - depth * wire[waiting], wire[waiting], 0.0)
        reached &= np.abs(backed - q[waiting]).max(1, initial=0) < 0.3 + 5 * depth
        clear = rig.clear(backed, TRANSIT, reached, spare)
        result[waiting], found[waiting] = backed, clear
        waiting = waiting[reached & ~clear]
        if not len(waiting):
            break
    found[found] = rig.checker.clear_shares(q[found], result[found], WELDING, PATH_SPARE) == 1.0
    return result, found


def leads(rig: Rig, q: Floats, standoff: Floats) -> tuple[Floats, Bools]:
    """The states (m, k, n) from each `q` out to its `standoff` (m, n), and which of these ways are straight."""
    poses, depths = tcp_poses(rig.robot, q), lead_depths(rig.options.approach)
    tcp, wire = poses[:, :3, 3], poses[:, :3, 2]
    states, straight = [q], np.ones(len(q), bool)
    for depth in depths[:-1]:
        state, reached = rig.settle(states[-1], tcp - depth * wire, wire, 0.0)
        halfway = tcp_poses(rig.robot, (state + states[-1]) / 2)[:, :3, 3] - tcp
        aside = halfway - wire * (halfway * wire).sum(1, keepdims=True)
        straight &= reached & (np.linalg.norm(aside, axis=1) < _MOST_SAG)
        states.append(state)
    return np.stack([*states, standoff], axis=1), straight
