"""What the commands show in a terminal."""

import sys
import textwrap
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from weld_planner.progress import Progress

if TYPE_CHECKING:
    from weld_planner.result import Plan

_LISTED_WELDS, _LISTED_NOTES = 40, 12


def say(message: str) -> None:
    """Tell the user something that is not the command's result."""
    print(message, file=sys.stderr, flush=True)


@contextmanager
def progress_bar() -> Iterator[Callable[[Progress], None]]:
    """Yield a function that shows progress on standard error, if that is a terminal."""
    if not sys.stderr.isatty():
        yield lambda progress: None
        return
    from tqdm import tqdm

    with tqdm(total=1.0, bar_format="{desc:<14}{percentage:3.0f}% |{bar}| {elapsed}{postfix}", leave=False) as bar:

        def show(progress: Progress) -> None:
            bar.n = min(max(progress.fraction, 0.0), 1.0)
            if progress.best_cost is not None:
                bar.set_postfix_str(f"best cost {progress.best_cost:.4g}", refresh=False)
            bar.set_description_str(progress.stage, refresh=progress.stage != bar.desc)
            bar.update(0)

        bar.miniters, bar.dynamic_miniters = 0, False
        yield show


def summary(plan: "Plan") -> str:
    """A plan's order and figures, its notes and its skipped welds."""
    order, metrics = plan.order, plan.metrics
    total = len(order) + len(plan.skipped)
    count = f"{len(order)} of {total}" if plan.skipped else str(total)
    notes = list(plan.notes)
    if len(notes) > _LISTED_NOTES + 1:
        notes[_LISTED_NOTES:] = [f"{len(notes) - _LISTED_NOTES} more notes are in the plan file."]
    rows = [
        ("order", some_of(order)),
        ("length", f"{metrics.length:.2f} m, of which {metrics.air_length:.2f} m in the air"),
        ("time", f"{metrics.duration:.1f} s, of which {metrics.air_time:.1f} s in the air"),
        ("energy", f"{metrics.energy:,.0f} J"),
        *(("note", note) for note in notes),
        *(("skipped", f"{item.weld} ({item.code}): {item.message}") for item in plan.skipped),
    ]
    title = f"{plan.name}: {count} weld{'s' * (total != 1)} planned in {metrics.planning_time:.2f} s"
    return "\n".join([title, *labelled(rows)])


def some_of(names: Sequence[str]) -> str:
    return ", ".join(names[:_LISTED_WELDS]) + (", ..." if len(names) > _LISTED_WELDS else "")


def labelled(rows: Sequence[tuple[str, str]]) -> list[str]:
    """Each text wrapped beside its short label."""
    lines = []
    for label, text in rows:
        wrapper = textwrap.TextWrapper(110, f"  {label:<9}", " " * 11, break_long_words=False, break_on_hyphens=False)
        lines += wrapper.wrap(text)
    return lines


def columns(rows: Sequence[Sequence[str]], numeric: Sequence[int] = ()) -> str:
    """Rows of cells as aligned text. The `numeric` columns are set to the right."""
    widths = [max(map(len, cells)) for cells in zip(*rows)]
    aligned = (
        [cell.rjust(width) if i in numeric else cell.ljust(width) for i, (cell, width) in enumerate(zip(row, widths))]
        for row in rows
    )
    return "\n".join("  ".join(cells).rstrip() for cells in aligned)
