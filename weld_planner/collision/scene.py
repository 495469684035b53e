"""The workpiece and the obstacles, and how far a convex solid is from them.

The broad phase is the paper's grid: each cell learns its distance to the scene when it is first visited, which
clears most links at one look. Near a surface, a tree of boxes finds the triangles and primitives worth measuring.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from weld_planner.arrays import Floats, Ints, Records, int64
from weld_planner.collision.convex import BOX, PRECISION, SOLID, TRIANGLE, Solid, farthest_point, gap_between
from weld_planner.collision.solids import surface_records
from weld_planner.collision.tree import NODE, build_tree
from weld_planner.compiled import inner
from weld_planner.job.shapes import Mesh, Shape
from weld_planner.vectors import (
    ZERO,
    Vector,
    abs_dot,
    along,
    cross,
    dot,
    norm,
    normalised,
    resolve,
    rows,
    scaled,
    store,
    store_rows,
    sub,
    vector,
)

MOST_CELLS = 2_000_000
GRID_MARGIN = 1.0


class Scene(NamedTuple):
    solids: Records
    nodes: Records
    frame: Floats
    """(4, 3): the axes of the tree's boxes, and the grid's lowest corner in the world."""
    grid: Floats
    """The distance from each cell's centre to the scene; negative until it is needed."""
    cell_size: float
    stack: Ints
    probe: Records
    """(1,). This and `stack` are scratch space."""

    def forked(self) -> "Scene":
        """A copy for another thread."""
        return self._replace(stack=self.stack.copy(), probe=self.probe.copy())


def build_scene(shapes: Sequence[Shape], cell_size: float) -> Scene:
    """Index shapes that are given in the world frame. Each solid's `owner` is its shape's place in `shapes`."""
    parts = [surface_records(shape) for shape in shapes]
    for index, part in enumerate(parts):
        part["owner"] = index
    solids = np.concatenate([np.zeros(0, SOLID), *parts])
    frame, probe = np.eye(4, 3), np.zeros(1, SOLID)
    if not len(solids):
        return Scene(solids, np.zeros(0, NODE), frame, np.zeros((0, 0, 0)), cell_size, np.zeros(1, np.int64), probe)
    # Plates mostly lie along the part's own axes, where boxes fit them closely.
    largest = max(shapes, key=lambda shape: len(shape.faces) if isinstance(shape, Mesh) else 0)
    frame[:3] = largest.pose[:3, :3].T
    nodes, depth = build_tree(*_bounds(solids, frame[:3]))
    half = nodes[0]["half"] @ np.abs(frame[:3]) + GRID_MARGIN
    frame[3] = nodes[0]["centre"] @ frame[:3] - half
    cell_size = max(cell_size, float((2 * half).prod() / MOST_CELLS) ** (1 / 3), float(half.max()) / 500)
    grid = np.full(np.ceil(2 * half / cell_size).astype(int), -1.0)
    return Scene(solids, nodes, frame, grid, cell_size, np.zeros(depth + 2, np.int64), probe)


def _bounds(solids: Records, axes: Floats) -> tuple[Floats, Floats]:
    """The lowest and the highest corner (k, 3) of a box along `axes` around each solid."""
    frames = (solids["frame"].reshape(-1, 3) @ axes.T).reshape(-1, 4, 3)
    a, b, c, centre = frames.swapaxes(0, 1)
    low, high = np.minimum(np.minimum(a, b), c), np.maximum(np.maximum(a, b), c)
    whole = solids["kind"] != TRIANGLE
    half = np.einsum("ki,kij->kj", solids["half"][whole], np.abs(frames[whole, :3]))
    low[whole], high[whole] = centre[whole] - half, centre[whole] + half
    return low, high


@inner
def _beyond(offset: Vector, extent: Vector) -> float:
    x, y, z = abs(offset[0]) - extent[0], abs(offset[1]) - extent[1], abs(offset[2]) - extent[2]
    return max(x, 0.0) ** 2 + max(y, 0.0) ** 2 + max(z, 0.0) ** 2


@inner
def nearest_solid(
    scene: Scene, solid: Solid, corners: Floats, floor: float, enough: float
) -> tuple[float, Vector, Vector, int]:
    """As `gap_between`, against the whole scene, and the index of the nearest solid (-1 if none is within `enough`)."""
    nodes, stack = scene.nodes, scene.stack
    u, v, w, _ = rows(scene.frame)
    x, y, z, centre = rows(solid.frame)
    x, y, z, centre = resolve(u, v, w, x), resolve(u, v, w, y), resolve(u, v, w, z), resolve(u, v, w, centre)
    half = vector(solid.half)
    extent = abs_dot(half, (x[0], y[0], z[0])), abs_dot(half, (x[1], y[1], z[1])), abs_dot(half, (x[2], y[2], z[2]))
    normal, witness, found = ZERO, ZERO, -1
    away, underside = ZERO, 0.0  # the last separating direction, which clears the rest of a flat face
    height = min(len(nodes), 1)
    stack[0] = 0
    while height:
        height -= 1
        node = nodes[stack[height]]
        middle, size = vector(node.centre), vector(node.half)
        offset = sub(middle, centre)
        if (
            _beyond(offset, along(extent, size, 1.0)) >= enough * enough
            or _beyond(
                resolve(x, y, z, offset), along(half, (abs_dot(x, size), abs_dot(y, size), abs_dot(z, size)), 1.0)
            )
            >= enough * enough
            or underside - dot(away, middle) - abs_dot(away, size) >= enough
        ):
            continue
        if node.child < 0:
            gap, direction, point = gap_between(solid, scene.solids[~node.child], corners, floor, enough)
            if gap < enough:
                if gap <= floor:
                    return gap, direction, point, ~int64(node.child)
                # A little is given away, so that solids which are just as near need no measuring.
                enough = gap - min(PRECISION + 0.01 * (gap - floor), 0.5 * (gap - floor))
                normal, witness, found = direction, point, ~int64(node.child)
                away = resolve(u, v, w, normal)
                underside = dot(normal, farthest_point(solid, corners, scaled(normal, -1.0), bool(0)))
            continue
        first, second = nodes[node.child], nodes[node.child + 1]
        first_is_nearer = _beyond(sub(vector(first.centre), centre), vector(first.half)) < _beyond(
            sub(vector(second.centre), centre), vector(second.half)
        )
        stack[height], stack[height + 1] = node.child + first_is_nearer, node.child + 1 - first_is_nearer
        height += 2
    return enough, normal, witness, found


@inner
def gap_from_segment(scene: Scene, start: Vector, end: Vector, floor: float, enough: float) -> tuple[float, int]:
    """A lower bound on the distance from a line segment to the scene, and the nearest solid."""
    probe, span = scene.probe[0], sub(end, start)
    z = normalised(span) if norm(span) > 1e-12 else (0.0, 0.0, 1.0)
    x = normalised(cross(z, (1.0, 0.0, 0.0) if abs(z[0]) < 0.7 else (0.0, 1.0, 0.0)))
    store_rows(probe.frame, x, cross(z, x), z, along(start, span, 0.5))
    store(probe.half, (0.0, 0.0, norm(span) / 2))
    probe.kind = BOX
    gap, _, _, found = nearest_solid(scene, probe, scene.frame, floor, enough)
    return gap, found


@inner
def gap_by_grid(scene: Scene, point: Vector) -> float:
    """A rough lower bound on the distance from a point to the scene."""
    corner, size = rows(scene.frame)[3], scene.cell_size
    at = scaled(sub(point, corner), 1.0 / size)
    i, j, k = math.floor(at[0]), math.floor(at[1]), math.floor(at[2])
    if not (0 <= i < scene.grid.shape[0] and 0 <= j < scene.grid.shape[1] and 0 <= k < scene.grid.shape[2]):
        return GRID_MARGIN
    centre = along(corner, (i + 0.5, j + 0.5, k + 0.5), size)
    if scene.grid[i, j, k] < 0.0:  # threads that race here write the same value
        scene.grid[i, j, k] = gap_from_segment(scene, centre, centre, 0.0, GRID_MARGIN)[0]
    return scene.grid[i, j, k] - norm(sub(point, centre))
