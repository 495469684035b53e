"""Seeded runs of several solvers on several jobs, each with the same budget, spread over the cores."""

import signal
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context
from typing import TYPE_CHECKING

import numpy as np

from weld_planner.job.model import Weights
from weld_planner.sequencing import solve
from weld_planner.sequencing.problem import Problem, Solution

if TYPE_CHECKING:
    from weld_planner.planner import Estimate

SWEEP = (0.0, 0.1, 0.2, 0.3, 0.5, 0.7, 0.9, 1.0)
"""The weights of length that a sweep tries. Energy has the rest."""


@dataclass(frozen=True, eq=False)
class Trial:
    job: str
    solver: str
    seed: int
    solution: Solution
    length: float
    """In m, estimated; welds and air moves."""
    energy: float
    """In J, estimated."""
    seconds: float
    """Of processor time."""
    length_weight: float | None = None
    """Set in a sweep; otherwise the job's own weights held."""

    @property
    def generation(self) -> int:
        """The generation of convergence: the last in which the best cost fell."""
        history = np.array(self.solution.history)
        return int(np.argmax(history <= history[-1] + 1e-9 * abs(history[-1]))) + 1


def run_trials(
    estimates: Mapping[str, "Estimate"],
    solvers: Sequence[str],
    runs: int,
    budget: int,
    sweep: bool = False,
    workers: int = 1,
    on_progress: Callable[[float], None] = lambda fraction: None,
) -> list[Trial]:
    """Run each solver on each job with seeds from 0. A sweep adds a run of the default for each weight in SWEEP."""
    cases: list[tuple[str, float | None, str, int]] = []
    problems: dict[tuple[str, float | None], Problem] = {}
    for job, estimate in estimates.items():
        problems[job, None] = estimate.problem()
        cases += [(job, None, solver, seed) for solver in solvers for seed in range(runs)]
        for weight in SWEEP if sweep else ():
            problems[job, weight] = estimate.problem(Weights(length=weight, energy=1 - weight))
            cases.append((job, weight, "ioacs", 0))
    requests = [(problems[job, share], solver, seed, budget) for job, share, solver, seed in cases]

    trials: list[Trial] = []
    pool = ProcessPoolExecutor(workers, get_context("spawn"), signal.signal, (signal.SIGINT, signal.SIG_IGN))
    try:
        outcomes = (pool.map if workers > 1 else map)(_timed_solve, requests)
        for (job, share, solver, seed), (solution, seconds) in zip(cases, outcomes):
            totals = estimates[job].totals(solution)
            trials.append(Trial(job, solver, seed, solution, totals.length, totals.energy, seconds, share))
            on_progress(len(trials) / len(cases))
    finally:
        pool.shutdown(cancel_futures=True)
    return trials


def select(trials: Sequence[Trial], job: str, solver: str) -> list[Trial]:
    """One solver's runs on one job, with the job's own weights."""
    return [trial for trial in trials if (trial.job, trial.solver, trial.length_weight) == (job, solver, None)]


def swept(trials: Sequence[Trial], job: str) -> list[Trial]:
    return [trial for trial in trials if trial.job == job and trial.length_weight is not None]


def jobs_of(trials: Sequence[Trial]) -> list[str]:
    return list(dict.fromkeys(trial.job for trial in trials))


def solvers_of(trials: Sequence[Trial]) -> list[str]:
    return list(dict.fromkeys(trial.solver for trial in trials if trial.length_weight is None))


_loaded: set[str] = set()


def _timed_solve(request: tuple[Problem, str, int, int]) -> tuple[Solution, float]:
    problem, solver, seed, budget = request
    if solver not in _loaded:  # keeps the loading of compiled code out of the first run's time
        solve(problem, solver, budget=min(budget, 500))
        _loaded.add(solver)
    began = time.process_time()
    solution = solve(problem, solver, seed, exhaust=True, budget=budget)
    return solution, time.process_time() - began
