"""Running a node on one thread: its main loop, its signals, and waiting without blocking it."""

import signal
import sys
import time
import traceback
from collections.abc import Callable
from typing import Any

import rclpy
from rclpy.clock import Clock, ClockType
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.signals import SignalHandlerOptions
from rclpy.task import Future
from rclpy.timer import Timer

from weld_planner.errors import WeldPlannerError

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
EXIT_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_TICK = 0.01
_LONGEST_EXIT = 4.0  # launch sends SIGTERM 5 s after SIGINT
_FLUSH = 0.2
_SIGNAL_DELAY = 0.05  # Python runs signal handlers only when the executor's wait returns


def steady_timer(node: Node, period: float, callback: Callable[[], None]) -> Timer:
    """A timer that goes on when simulated time stands still."""
    return node.create_timer(period, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))


class Ticker:
    """Lets a coroutine wait while the node goes on with its other callbacks."""

    def __init__(self, node: Node) -> None:
        self._waiting: list[Future] = []
        self._timer = steady_timer(node, _TICK, self._wake)

    async def tick(self) -> None:
        if self._timer.is_canceled():
            self._timer.reset()
        future = Future()
        self._waiting.append(future)
        await future

    async def until(self, condition: Callable[[], object], timeout: float) -> bool:
        """Wait for `condition`, for at most `timeout` s, and say whether it came true."""
        deadline = time.monotonic() + timeout
        while not condition():
            if time.monotonic() > deadline:
                return False
            await self.tick()
        return True

    def _wake(self) -> None:
        waiting, self._waiting = self._waiting, []
        for future in waiting:
            future.set_result(None)
        if not waiting:
            self._timer.cancel()


class ServedNode(Node):
    """A node with the hooks that `serve` calls."""

    async def start(self) -> None:
        """Get ready. The node is already spinning, so this may wait for messages."""

    async def finish(self) -> None:
        """Leave things safe. The node is still spinning, and exits when this returns."""


def serve(make_node: Callable[[], ServedNode], argv: list[str] | None = None) -> int:
    """Spin a node until it is told to exit, and return the exit status."""
    signals: list[int] = []
    for number in EXIT_SIGNALS:
        signal.signal(number, lambda number, frame: signals.append(number))
    # rclpy's own handlers would shut DDS down before the arm could be told to stop.
    rclpy.init(args=argv, signal_handler_options=SignalHandlerOptions.NO)
    try:
        _live(make_node(), told_to_exit=lambda: bool(signals))
    except WeldPlannerError as error:
        print(f"error: {error}", file=sys.stderr)
        return error.exit_status
    finally:
        rclpy.shutdown()
    return 0


def _live(node: ServedNode, told_to_exit: Callable[[], bool]) -> None:
    executor = SingleThreadedExecutor()
    executor.add_node(node)

    def spin_until(done: Callable[[], Any], timeout: float = float("inf")) -> None:
        deadline = time.monotonic() + timeout
        while not done() and time.monotonic() < deadline:
            try:
                executor.spin_once(timeout_sec=_SIGNAL_DELAY)
            except Exception as error:  # one bad message must not end a node that may be minding a moving arm
                if error is not starting.exception():
                    node.get_logger().error(traceback.format_exc())

    starting = executor.create_task(node.start)
    spin_until(lambda: told_to_exit() or starting.exception())
    spin_until(executor.create_task(node.finish).done, _LONGEST_EXIT)
    spin_until(lambda: False, _FLUSH)
    executor.shutdown()
    node.destroy_node()
    if failure := starting.exception():
        raise failure
