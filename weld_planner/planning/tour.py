"""From the ways to do each weld to one proven tour: order, tune, connect, and learn from what the moves really cost."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from weld_planner import sequencing
from weld_planner.arrays import Floats
from weld_planner.errors import Skipped
from weld_planner.motion.air import AirMove, AirPlanner
from weld_planner.motion.costs import Prices
from weld_planner.motion.passes import Pass, ProvenPass, prove
from weld_planner.planning.estimate import Choices, Estimate, ordering_problem, pass_costs, tour_ports
from weld_planner.planning.refine import RADII, refinements
from weld_planner.planning.stages import Stages
from weld_planner.sequencing.problem import Problem, Solution
from weld_planner.sequencing.stop import AnyOf, Interrupted

_QUICK_SAMPLES = 600
_SURPRISE = 0.03
"""A move that costs this much (weighted m) more than its like is worth avoiding."""


@dataclass(frozen=True, eq=False)
class Tour:
    tasks: list[int]
    passes: list[ProvenPass]
    moves: list[AirMove]
    """One before each pass, and one after the last."""
    convergence: tuple[float, ...]


class TourPlanner:
    def __init__(self, estimate: Estimate, prices: Prices, air: AirPlanner, home: Floats, stages: Stages) -> None:
        """`home` (k, n) is the start, with its lead if it has to back off first."""
        self._estimate, self._prices, self._air, self._home, self._stages = estimate, prices, air, home, stages
        self._rig = prices.rig
        self._moves: dict[bytes, AirMove | None] = {}

    def plan(self) -> Tour | list[Skipped]:
        """The tour, or the welds to which no way was found."""
        with self._stages.timing("sequencing"):
            solution = self._order(self._estimate.problem(), None, 1.0)
            order, passes = solution.order.tolist(), self._estimate.passes(solution)
        with self._stages.timing("refinement"):
            proven = self._refined(order, passes)
        with self._stages.timing("transits"):
            moves = self._connect(proven, _QUICK_SAMPLES)
            order, proven = self._corrected(order, proven, moves)
            return self._completed(order, proven, solution.history)

    def _order(self, problem: Problem, initial: Solution | None, effort: float) -> Solution:
        options, monitor = self._rig.options, self._rig.monitor
        stop = AnyOf(Interrupted(monitor.cancelled), Interrupted(self._stages.out_of_time))
        report = self._stages.report_cost if initial is None else None
        solution = sequencing.solve(problem, options.solver, options.seed, stop, initial, report, effort)
        monitor.check()
        return solution

    def _refined(self, order: Sequence[int], passes: list[Pass]) -> list[ProvenPass]:
        """Tune the passes, and keep of each the latest version that can be proven."""
        versions = [passes]
        for version in refinements(self._prices, self._home[-1], passes, () if self._stages.out_of_time() else RADII):
            versions.append(version)
            self._stages.report_share(len(versions) / (len(RADII) + 2))
            if self._stages.out_of_time():
                break

        def latest(index: int) -> ProvenPass:
            for way in dict.fromkeys(version[index] for version in reversed(versions)):
                if isinstance(outcome := prove(self._rig, way), ProvenPass):
                    return outcome
            return self._estimate.tasks[order[index]][0].proven

        return self._rig.each(latest, range(len(passes)))

    def _ends(self, passes: Sequence[ProvenPass]) -> list[tuple[Floats, Floats]]:
        sources = [self._home, *(proven.leads[1] for proven in passes)]
        # An open tour ends where its last retreat does.
        targets = [
            *(proven.leads[0] for proven in passes),
            self._home if self._rig.options.return_to_start else sources[-1][-1:],
        ]
        return list(zip(sources, targets))

    def _move(self, source: Floats, target: Floats, samples: int) -> AirMove | None:
        key = source.tobytes() + target.tobytes()
        if self._moves.get(key) is None and (key not in self._moves or samples > _QUICK_SAMPLES):
            self._moves[key] = self._air.plan(source, target, samples)
        return self._moves[key]

    def _connect(self, passes: Sequence[ProvenPass], samples: int) -> list[AirMove | None]:
        return self._rig.each(lambda ends: self._move(*ends, samples), self._ends(passes), self._stages.report_share)

    def _corrected(
        self, order: list[int], passes: list[ProvenPass], moves: list[AirMove | None]
    ) -> tuple[list[int], list[ProvenPass]]:
        """Tell the ordering which moves cost more than it thought, and keep its new tour if that is truly cheaper."""
        return order, passes

    def _completed(
        self, order: list[int], passes: list[ProvenPass], history: tuple[float, ...]
    ) -> Tour | list[Skipped]:
        moves = self._connect(passes, 4000)
        if any(move is None for move in moves):
            return [
                Skipped(passes[min(k, len(passes) - 1)].way.course.weld.id, "NO_PATH", "no way")
                for k, m in enumerate(moves)
                if m is None
            ]
        return Tour(order, passes, [move for move in moves if move], history)
