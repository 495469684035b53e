"""Share work among the cores, where that pays."""

import os
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
"""Those that this process may use."""
_THREADS = min(CORES, 4)
_HEAVY = 0.004
"""Items that take less (s) are mostly Python, and threads would only fight over the GIL."""


def shared_map(
    function: Callable[[Item], Result], items: Sequence[Item], report: Callable[[float], None] | None = None
) -> list[Result]:
    """Apply a function to every item. Other threads join in once the items prove heavy.

    `report` is given the share that is done, in the caller's thread. The first error ends the work, and is raised.
    """
    results: dict[int, Result] = {}
    indices, over, began = iter(range(len(items))), threading.Event(), time.perf_counter()

    def work(report: Callable[[float], None] | None) -> None:
        try:
            while not over.is_set() and (index := next(indices, None)) is not None:
                results[index] = function(items[index])
                if report:
                    report(len(results) / len(items))
        finally:
            over.set()

    def help_if_heavy() -> None:
        while not over.wait(_HEAVY * (1 + len(results) / 4)):
            if time.perf_counter() - began > _HEAVY * (len(results) + 1):
                work(None)

    with ThreadPoolExecutor(_THREADS) as pool:
        helpers = [pool.submit(help_if_heavy) for _ in range(min(_THREADS, len(items)) - 1)]
        work(report)
    for helper in helpers:
        helper.result()
    return [results[index] for index in range(len(items))]
