"""From a job's spots and seams to the paths that the wire follows."""

import numpy as np

from weld_planner.arrays import Floats, transform, unit
from weld_planner.errors import InputError
from weld_planner.job.arcs import arc_polyline, blend
from weld_planner.job.model import Job, Seam, Spot, WeldPath


def weld_paths(job: Job) -> tuple[WeldPath, ...]:
    """The spots and then the seams of a checked job, in the world frame."""
    return (*(_spot_path(job, spot) for spot in job.spots), *(_seam_path(job, seam) for seam in job.seams))


def _wires(job: Job, weld: str, directions: Floats | None) -> Floats:
    if directions is None:
        raise InputError(f"{weld} has no direction")
    return unit(np.atleast_2d(directions)) @ job.frame[:3, :3].T


def _spot_path(job: Job, spot: Spot) -> WeldPath:
    dwell = job.options.dwell if spot.dwell is None else spot.dwell
    points, wires = transform(job.frame, spot.position[None]), _wires(job, spot.id, spot.direction)
    return WeldPath(spot.id, points, wires, dwell, job.options.speed, after=spot.after)


def _seam_path(job: Job, seam: Seam) -> WeldPath:
    points, where = arc_polyline(*seam.points) if seam.arc else (seam.points, np.arange(len(seam.points), dtype=float))
    angle = job.options.travel_angle_deg if seam.travel_angle_deg is None else seam.travel_angle_deg
    return WeldPath(
        seam.id,
        transform(job.frame, points),
        blend(_wires(job, seam.id, seam.directions), where),
        dwell=0.0,
        speed=job.options.speed if seam.speed is None else seam.speed,
        reversible=seam.reversible,
        after=seam.after,
        travel_angle=float(np.radians(angle)),
    )
