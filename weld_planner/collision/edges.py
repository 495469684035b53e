"""The edges that a way round the scene may bend at."""

from collections.abc import Sequence

import numpy as np

from weld_planner.arrays import Floats
from weld_planner.job.meshes import triangulate
from weld_planner.job.shapes import Shape

MOST_EDGES = 4000
_LEAST_FOLD = 0.1
"""Faces that meet at less than this angle (rad) count as one surface."""


def offset_edges(shapes: Sequence[Shape], offset: float) -> Floats:
    """The longest folds and rims (e, 2, 3) of the shapes, each moved `offset` (m) away from its faces."""
    if not shapes:
        return np.zeros((0, 2, 3))
    meshes = [triangulate(shape, sides=12) for shape in shapes]
    firsts = np.cumsum([0] + [len(vertices) for vertices, _ in meshes])
    vertices = np.concatenate([vertices for vertices, _ in meshes])
    faces = np.concatenate([faces + first for (_, faces), first in zip(meshes, firsts)])
    ends, outward = _folds(vertices, faces)
    ends, outward = _merged(ends, outward)
    longest = np.argsort(-np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1), kind="stable")[:MOST_EDGES]
    return ends[longest] + offset * outward[longest, None]


def _folds(vertices: Floats, faces: np.ndarray) -> tuple[Floats, Floats]:
    """Edges (e, 2, 3) and the unit vectors (e, 3) away from their faces, whichever way those are wound."""
    corners = [vertices[faces[:, k]].T for k in range(3)]
    normals = np.cross(corners[1] - corners[0], corners[2] - corners[0], axis=0)
    away = np.hstack([np.cross(corners[(k + 1) % 3] - corners[k], normals, axis=0) for k in range(3)])
    away /= np.sqrt((away * away).sum(0)) + 1e-300
    a, b = faces.T.ravel(), np.roll(faces, -1, axis=1).T.ravel()
    keys, edge = np.unique(np.minimum(a, b).astype(np.int64) * len(vertices) + np.maximum(a, b), return_inverse=True)
    outward = np.column_stack([np.bincount(edge, component) for component in away])
    size = np.linalg.norm(outward, axis=1)
    folded = size > _LEAST_FOLD
    return vertices[np.column_stack(np.divmod(keys[folded], len(vertices)))], outward[folded] / size[folded, None]


def _merged(ends: Floats, outward: Floats) -> tuple[Floats, Floats]:
    """Join the pieces of each straight edge, which a fine mesh has many of. A gap that is bridged does no harm."""
    along = ends[:, 1] - ends[:, 0]
    along /= np.linalg.norm(along, axis=1, keepdims=True) + 1e-300
    along *= np.where(along @ [0.31, 0.57, 0.76] < 0, -1.0, 1.0)[:, None]
    places = np.einsum("eki,ei->ek", ends, along)
    feet = ends[:, 0] - along * places[:, :1]
    keys = np.round(np.hstack([along * 200, feet * 500, outward * 10]) + 0.123).astype(np.int64)
    _, first, line = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    low, high = np.full(len(first), np.inf), np.full(len(first), -np.inf)
    np.minimum.at(low, line.ravel(), places.min(1))
    np.maximum.at(high, line.ravel(), places.max(1))
    return feet[first, None] + along[first, None] * np.column_stack([low, high])[..., None], outward[first]
