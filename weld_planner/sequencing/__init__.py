"""Ordering: costs in, order out. It knows nothing of robots, and loads Numba only when a solver is asked for."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from weld_planner.sequencing.costs import move_costs
    from weld_planner.sequencing.solver import best_modes, solve

__all__ = ["SOLVER_NAMES", "best_modes", "move_costs", "solve"]

SOLVER_NAMES = ("ioacs", "ioacs-paper", "sga", "iga", "aco", "abc", "pso", "ico")

_HOMES = {"best_modes": "solver", "move_costs": "costs", "solve": "solver"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
