"""Compile the default solver into Numba's cache: `python -m weld_planner.sequencing.warm_up`."""

import numpy as np

from weld_planner.sequencing import solve
from weld_planner.sequencing.problem import through_points

if __name__ == "__main__":
    solve(through_points(np.random.default_rng(0).random((12, 3)), closed=True, first_mode=np.arange(0, 13, 2)))
