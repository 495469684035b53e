"""The most that the readers take. Each limit lies above real use, and input past it is refused quickly."""

WELDS = 10_000
POINTS = 100_000
"""Of all a job's welds together, and the rows of a table."""
SHAPES = 10_000
TRIANGLES = 2_000_000
"""Of all a job's meshes together."""
ID_LENGTH = 200
COORDINATE = 1e6
"""Metres from the origin."""

JOB_BYTES = 16_000_000
TABLE_BYTES = 16_000_000
UNPACKED_TABLE_BYTES = 64_000_000
MESH_BYTES = 256_000_000
PLAN_BYTES = 512_000_000

NESTING = 20
ALIASES = 50_000
VALUES = 1_000_000
"""In a job file, with every alias expanded."""
COLUMNS = 256
