"""Job files that plan in a moment."""

import json
from pathlib import Path

EXAMPLES = Path(__file__).parents[2] / "examples"
FAR = {"id": "far", "position": [3, 0, 0.3], "direction": [0, 0, -1]}


def write_job(path, *more_spots, **keys):
    spots = [{"id": f"s{k}", "position": [0.55, 0.1 * k, 0.3], "direction": [0, 0, -1]} for k in range(2)]
    plate = {"box": [0.2, 0.4, 0.01], "xyz": [0.55, 0, 0.295]}
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps({"version": 1, "workpiece": [plate], "spots": [*spots, *more_spots]} | keys))
    return path
