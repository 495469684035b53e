"""Noticing millimetres that were given as metres, and the reverse."""

import numpy as np

from weld_planner.arrays import Floats, transform
from weld_planner.errors import InputError
from weld_planner.job.model import Job
from weld_planner.job.shapes import Mesh

MILLIMETRES = "Were millimetres given as metres? A job file takes `units: mm`; ROS and Python take metres."
_BEYOND_ANY_ARM = 20.0
_LARGEST_MESH = 90.0
_LARGEST_OBSTACLE_MESH = 900.0
_TINY_PART = 0.02


def check_scale(job: Job) -> None:
    """Refuse a job whose sizes only make sense in other units."""
    distances = _weld_distances(job)
    # A URDF may bring a long rail or a far base of its own, so only the planner can tell what it reaches.
    if distances.min() > _BEYOND_ANY_ARM and job.robot.urdf is None and job.robot.urdf_text is None:
        nearest = job.welds[distances.argmin()].id
        raise InputError(f"the nearest weld, {nearest}, is {distances.min():,.0f} m from the robot. {MILLIMETRES}")
    for shapes, largest in ((job.workpiece, _LARGEST_MESH), (job.obstacles, _LARGEST_OBSTACLE_MESH)):
        for shape in shapes:
            if isinstance(shape, Mesh) and (size := _size(shape)) > largest:
                raise InputError(
                    f"{shape.name or 'a mesh'} is {size:,.0f} m across. Were millimetres given as metres? "
                    "In a job file, put `units: mm` beside `mesh`."
                )
    _check_not_shrunk(job)


def units_hint(job: Job) -> str:
    """A hint to go with welds that are out of reach, if their distance suggests the wrong units; else nothing."""
    return MILLIMETRES if _weld_distances(job).max() > _BEYOND_ANY_ARM else ""


def _check_not_shrunk(job: Job) -> None:
    """A mesh in metres read as millimetres all but vanishes, and the arm would be planned through the real part."""
    meshes = [shape for shape in job.workpiece if isinstance(shape, Mesh)]
    if not meshes or max(map(_size, meshes)) > _TINY_PART:
        return
    points = np.vstack([spot.position for spot in job.spots] + [seam.points for seam in job.seams])
    for mesh in meshes:
        if np.linalg.norm(points - transform(mesh.pose, mesh.vertices[0]), axis=1).min() < 2 * _size(mesh):
            return
    if len(meshes) == len(job.workpiece):
        raise InputError(
            f"{meshes[0].name or 'a mesh'} is only {_size(meshes[0]) * 1e3:.2g} mm across, and no weld is on it. "
            "Were metres given as millimetres? In a job file, put `units: m` beside `mesh`."
        )


def _size(mesh: Mesh) -> float:
    return max(float(np.ptp(column)) for column in mesh.vertices.T)


def _weld_distances(job: Job) -> Floats:
    """How far each weld's first point is from the nearest place that the arm's base can be."""
    low, high = job.robot.mount[:3, 3] + job.robot.carrier_range()
    firsts = np.array([spot.position for spot in job.spots] + [seam.points[0] for seam in job.seams])
    points = transform(job.frame, firsts)
    return np.linalg.norm(points - np.clip(points, low, high), axis=1)
