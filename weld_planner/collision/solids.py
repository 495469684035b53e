"""Shapes as the records that compiled code reads."""

import numpy as np

from weld_planner.arrays import Floats, Records, transform
from weld_planner.collision.convex import BOX, CYLINDER, HULL, SOLID, SPHERE, TRIANGLE
from weld_planner.job.shapes import Box, Cylinder, Mesh, Shape, Sphere
from weld_planner.vectors import as_frames


def surface_records(shape: Shape) -> Records:
    """A shape of the scene: one record for a primitive, or one for each triangle of a mesh."""
    if not isinstance(shape, Mesh):
        return _primitive(shape)
    records = np.zeros(len(shape.faces), SOLID)
    triangles = transform(shape.pose, shape.vertices)[shape.faces]
    records["kind"] = TRIANGLE
    records["frame"][:, :3] = triangles
    records["frame"][:, 3] = (triangles[:, 0] + triangles[:, 1] + triangles[:, 2]) / 3
    return records


def convex_record(shape: Shape) -> tuple[Records, Floats]:
    """A shape of the robot as one record (1,), and a mesh's hull corners (k, 3) in that record's frame."""
    if not isinstance(shape, Mesh):
        return _primitive(shape), np.empty((0, 3))
    corners = _hull_corners(transform(shape.pose, shape.vertices))
    principal = np.linalg.eigh(np.cov(corners.T))[1].T
    axes = min(np.eye(3), principal, key=lambda axes: float(np.ptp(corners @ axes.T, axis=0).prod()))
    local = corners @ axes.T
    middle = (local.min(0) + local.max(0)) / 2
    record = np.zeros(1, SOLID)
    record["kind"], record["count"] = HULL, len(local)
    record["frame"], record["half"] = np.vstack([axes, middle @ axes]), local.max(0) - middle
    return record, local - middle


def _hull_corners(points: Floats) -> Floats:
    from scipy.spatial import ConvexHull, QhullError

    try:
        return points[ConvexHull(points).vertices]
    except QhullError:  # a flat mesh has no hull, but its points serve as well
        return points


def _primitive(shape: Shape) -> Records:
    record = np.zeros(1, SOLID)
    record["frame"] = as_frames(shape.pose)
    if isinstance(shape, Box):
        record["kind"], record["half"] = BOX, np.asarray(shape.size) / 2
    elif isinstance(shape, Cylinder):
        record["kind"], record["half"] = CYLINDER, (shape.radius, shape.radius, shape.length / 2)
    elif isinstance(shape, Sphere):
        record["kind"], record["half"] = SPHERE, shape.radius
    else:
        raise TypeError(f"{type(shape).__name__} is not a kind of shape that the planner knows")
    return record
