"""Many jobs at once. Each is planned in a process of its own, so that even a crash costs only that job."""

from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from queue import SimpleQueue

from weld_planner.batch.worker import Outcome, Worker
from weld_planner.job.model import Job
from weld_planner.threads import CORES


def plan_on_cores(jobs: Sequence[Job], workers: int | None = None) -> Generator[tuple[int, Outcome], None, None]:
    """Yield each job's index and outcome as it ends. Closing the generator stops all the work."""
    crew = [Worker() for _ in range(max(min(workers or CORES, len(jobs)), 1))]
    idle: SimpleQueue[Worker] = SimpleQueue()
    for worker in crew:
        idle.put(worker)

    def run(job: Job) -> Outcome:
        worker = idle.get()
        try:
            return worker.plan(job)
        finally:
            idle.put(worker)

    threads = ThreadPoolExecutor(len(crew))
    try:
        indices = {threads.submit(run, job): index for index, job in enumerate(jobs)}
        for future in as_completed(indices):
            yield indices.pop(future), future.result()
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        for worker in crew:
            worker.close()
        threads.shutdown()
