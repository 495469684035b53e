"""How the default solver makes antibodies and their offspring. Jobs are shared between two threads.

Each job gets its seed from the run, and reads only what no other job writes, so threads never change the result.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from weld_planner.arrays import Ints
from weld_planner.sequencing.clusters import cluster
from weld_planner.sequencing.costs import tour_cost
from weld_planner.sequencing.graph import neighbours, task_ends
from weld_planner.sequencing.maturation import Schedule, mature
from weld_planner.sequencing.modes import cheapest_modes, choose_modes
from weld_planner.sequencing.run import Run
from weld_planner.sequencing.workspace import Workspace, workspace

THREADS = 2
DEPTH = 3

Job = TypeVar("Job")


@dataclass(frozen=True)
class Additions:
    """What the default solver adds to the published one. The benchmarks switch these off one at a time."""

    local_search: bool = True
    crossover: bool = True
    mode_choice: bool = True
    mutation: bool = True


class Antibody(NamedTuple):
    cost: float
    """Waiting apart."""
    tour: Ints


class Nursery:
    def __init__(self, run: Run, pool: Executor, additions: Additions) -> None:
        self.run, self.additions = run, additions
        self.costs = run.costs
        self.near = neighbours(run.costs, run.stopped)
        self.has_choices = additions.mode_choice and len(self.costs.modes) > len(self.near)
        self._pool = pool
        self._workspaces = [workspace(run.costs) for _ in range(THREADS)]
        self._clusters = cluster(task_ends(run.costs).mean(axis=1), run.random)
        self._cheapest = cheapest_modes(run.costs)
        self._depth = DEPTH if additions.local_search else 0
        self.least_gain = 1e-11 * tour_cost(run.costs, self._cheapest) + 1e-300
        """Gains below this may be rounding errors, on which local search could cycle for ever."""

    def share(self, do: Callable[[int, Job], Antibody], jobs: Sequence[Job], batch: int = 1) -> list[Antibody]:
        """Call `do(thread, job)` for each job, `batch` at a time in each thread. If the run stops, some are left."""
        done: list[Antibody] = []

        def work_through(thread: int, part: Sequence[Job]) -> list[Antibody]:
            return [do(thread, job) for job in part]

        while len(done) < len(jobs) and not (done and self.run.stopped()):
            part = jobs[len(done) : len(done) + THREADS * batch]
            half = (len(part) + 1) // 2
            other = self._pool.submit(work_through, 1, part[half:])
            done += work_through(0, part[:half]) + other.result()
            for work in self._workspaces:
                self.count_priced(work.state)
            for antibody in done[-len(part) :]:
                if antibody.cost < self.run.best_cost:
                    self.run.offer(antibody.tour, self.run.cost(antibody.tour, antibody.cost))
        return done

    def count_priced(self, state: np.ndarray) -> None:
        self.run.evaluations += int(state["priced"][0]) / len(self.costs.modes)
        state["priced"] = 0

    def seeds(self, count: int) -> list[int]:
        return self.run.random.integers(2**63, size=count).tolist()

    def spawn(self, count: int) -> list[Antibody]:
        """New antibodies: each is built cluster by cluster, by cheapest insertion, and taken to a local optimum."""
        return self.share(self._build, self.seeds(count), batch=max(1, 2000 // len(self.costs.modes)))

    def polish(self, thread: int, tour: Ints) -> Antibody:
        """Take a tour to a local optimum in its order and its modes."""
        work = self._load(thread, tour)
        work.tasks["unsettled"] = work.tasks["stale"] = True
        self._mature(work, tour)
        return self._finish(work)

    def mature(
        self, thread: int, parent: Antibody, donor: Antibody, seed: int, work: int, temperature: float, crossover: float
    ) -> Antibody:
        space = self._load(thread, parent.tour)
        space.state["random"] = seed
        cost = self._mature(space, donor.tour, 0, work, temperature, crossover)
        return self._finish(space) if cost < parent.cost - self.least_gain else parent

    def _build(self, thread: int, seed: int) -> Antibody:
        work, random = self._workspaces[thread], np.random.default_rng(seed)
        work.state["random"] = seed
        groups = [random.permutation(self._clusters[i]) for i in random.permutation(len(self._clusters))]
        # One task of each cluster goes in first, which orders the clusters; the rest then fill each cluster in.
        order = np.concatenate([[group[0] for group in groups], *(group[1:] for group in groups)])
        tasks = np.concatenate([np.arange(self.run.count, len(self.near)), order])
        work.tasks["place"] = -1
        work.tasks["place"][tasks[0]] = 0
        work.tour[0] = self._cheapest[tasks[0]]
        work.loose[:-1] = tasks[1:]
        work.tasks["unsettled"] = work.tasks["stale"] = True
        self._mature(work, work.tour, len(tasks) - 1)
        return self._finish(work)

    def _load(self, thread: int, tour: Ints) -> Workspace:
        work = self._workspaces[thread]
        work.tour[:] = tour
        work.tasks["place"][self.costs.modes["task"][tour]] = np.arange(len(tour))
        work.tasks["unsettled"] = work.tasks["stale"] = False
        return work

    def _mature(
        self, space: Workspace, donor: Ints, loose: int = 0, work: int = 0, temperature: float = 0, crossover: float = 0
    ) -> float:
        space.state["work"] = 0
        tours = np.stack([donor] * 3)
        schedule = Schedule(work, float(temperature), float(crossover), self._depth, self.has_choices, self.least_gain)
        cost = mature(self.costs, self.near, self.run.rules, space, tours, loose, schedule)
        space.tour[:] = tours[0]
        return cost

    def _finish(self, work: Workspace) -> Antibody:
        cost = choose_modes(self.costs, work) if self.has_choices else tour_cost(self.costs, work.tour)
        return Antibody(cost, work.tour.copy())
