"""The child process that plans for the node. It imports no ROS, and ends when its pipe to the node closes.

The node sends a `Job` to plan it, and None to cancel. It gets back text to log, `Progress`, and for each job a `Plan`
or an error. None says that the warm-up is over.
"""

import os
import signal
import sys
import threading
import time
import traceback
from multiprocessing.connection import Connection
from queue import SimpleQueue

from weld_planner import planner
from weld_planner.errors import WeldPlannerError
from weld_planner.job.model import Job
from weld_planner.progress import Monitor, Progress
from weld_planner.result import Plan

_PROGRESS_PERIOD = 0.05


class _Worker:
    def __init__(self, node: Connection) -> None:
        self._node = node
        self._jobs: SimpleQueue[Job] = SimpleQueue()
        self._cancel = threading.Event()
        self._sending = threading.Lock()
        self._reported = ("", 0.0)

    def run(self) -> None:
        threading.Thread(target=self._listen, daemon=True).start()
        planner.warm_up(self._send)
        self._send(None)
        while True:
            self._send(self._plan(self._jobs.get()))

    def _listen(self) -> None:
        try:
            while True:
                if (job := self._node.recv()) is None:
                    self._cancel.set()
                else:
                    self._cancel.clear()
                    self._jobs.put(job)
        except (EOFError, OSError):
            os._exit(0)  # the main thread may be deep in compiled code

    def _plan(self, job: Job) -> Plan | WeldPlannerError:
        self._reported = ("", 0.0)
        try:
            return planner.plan(job, Monitor(self._report, self._cancel.is_set))
        except WeldPlannerError as error:
            return error
        except Exception as error:
            traceback.print_exc()
            return WeldPlannerError(f"the planner failed with {error!r}; the node's log has the details")

    def _report(self, progress: Progress) -> None:
        stage, when = self._reported
        if progress.stage != stage or time.monotonic() > when + _PROGRESS_PERIOD:
            self._reported = (progress.stage, time.monotonic())
            self._send(progress)

    def _send(self, message: object) -> None:
        with self._sending:
            self._node.send(message)


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the whole group, and is the node's to handle
    _Worker(Connection(int(sys.argv[1]))).run()
