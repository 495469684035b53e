"""The air moves between a tour's passes, and what to do where there is none."""

from collections.abc import Callable, Sequence

import numpy as np

from weld_planner.arrays import Floats
from weld_planner.errors import Skipped
from weld_planner.motion.air import AirMove, AirPlanner
from weld_planner.motion.modes import Task
from weld_planner.motion.passes import ProvenPass, prove
from weld_planner.motion.rig import Rig

QUICK_SAMPLES, MOST_SAMPLES = 600, 4000
_OTHER_MODES = 12


class Connections:
    """Each move is planned once. `home` (k, n) is the start, with its lead if it has to back off first."""

    def __init__(self, rig: Rig, air: AirPlanner, home: Floats, report: Callable[[float], None]) -> None:
        self._rig, self._air, self._home, self._report = rig, air, home, report
        self._moves: dict[bytes, tuple[AirMove | None, int]] = {}

    def attempt(self, passes: Sequence[ProvenPass]) -> list[AirMove | None]:
        """A move before each pass and one after the last; None where a short search finds no way."""
        return self._rig.each(lambda ends: self._move(*ends, QUICK_SAMPLES), self._ends(passes), self._report)

    def complete(
        self, tasks: Sequence[Task], passes: Sequence[ProvenPass]
    ) -> tuple[list[ProvenPass], list[AirMove]] | list[Skipped]:
        """Every move, with other passes of the same `tasks` where need be; or the welds to which no way was found.

        Two passes that can both be reached from the start can be joined through it, so that is the last resort.
        """
        passes, reachable = list(passes), set[int]()
        while True:
            ends = self._ends(passes)
            moves = self._rig.each(lambda pair: self._move(*pair, MOST_SAMPLES), ends)
            gaps = [k for k, move in enumerate(moves) if move is None]
            suspects = sorted({k for gap in gaps for k in (gap - 1, gap) if 0 <= k < len(passes)} - reachable)
            if not suspects:
                break
            found = self._rig.each(lambda k: self._reachable_pass(tasks[k], passes[k]), suspects)
            if None in found:
                return _without_a_way([passes[k] for k, proven in zip(suspects, found) if proven is None])
            for k, proven in zip(suspects, found):
                passes[k] = proven or passes[k]
            reachable.update(suspects)
        for gap in gaps:
            moves[gap] = self._air.plan(*ends[gap], MOST_SAMPLES, via=self._home[-1])
        if None in moves:
            return _without_a_way([passes[min(moves.index(None), len(passes) - 1)]])
        return passes, [move for move in moves if move]

    def _reachable_pass(self, task: Task, chosen: ProvenPass) -> ProvenPass | None:
        """The chosen pass or, failing that, another of its task's, with ways from the start and back to it."""
        if self._round_trip(chosen, MOST_SAMPLES):
            return chosen
        for modes in task:
            for index in np.unique(np.linspace(0, len(modes.paths) - 1, _OTHER_MODES).astype(int)).tolist():
                other = prove(self._rig, modes[index])
                if isinstance(other, ProvenPass) and self._round_trip(other, QUICK_SAMPLES):
                    return other
        return None

    def _round_trip(self, proven: ProvenPass, samples: int) -> bool:
        entry, exit = proven.leads
        return bool(self._move(self._home, entry, samples) and self._move(exit, self._home, samples))

    def _ends(self, passes: Sequence[ProvenPass]) -> list[tuple[Floats, Floats]]:
        sources = [self._home, *(proven.leads[1] for proven in passes)]
        # An open tour ends where its last retreat does.
        last = self._home if self._rig.options.return_to_start else sources[-1][-1:]
        return list(zip(sources, [*(proven.leads[0] for proven in passes), last]))

    def _move(self, source: Floats, target: Floats, samples: int) -> AirMove | None:
        key = source.tobytes() + target.tobytes()
        move, tried = self._moves.get(key, (None, 0))
        if move is None and samples > tried:
            move = self._air.plan(source, target, samples)
            self._moves[key] = move, samples
        return move


def _without_a_way(passes: Sequence[ProvenPass]) -> list[Skipped]:
    message = (
        "the arm can stand at it, but no clear way there from the start was found; "
        "widen the opening, lower the clearance, or start elsewhere"
    )
    return [Skipped(name, "NO_PATH", message) for name in dict.fromkeys(p.way.course.weld.id for p in passes)]
