"""`weld_simulator_node`: an arm in PyBullet that follows trajectories exactly, and reports what it touches."""

import math
import os
import sys
import threading
import time
from dataclasses import dataclass

import numpy as np
from builtin_interfaces.msg import Time
from sensor_msgs.msg import JointState

from weld_planner.arrays import Floats
from weld_planner.errors import InputError
from weld_planner.ros.parameters import Parameters, parameter
from weld_planner.ros.results import split_seconds
from weld_planner.ros.robot_parameters import Installation, read_installation
from weld_planner.ros.simulator.contacts import ContactWatch
from weld_planner.ros.simulator.controller import SimulatedController
from weld_planner.ros.simulator.links import LinkFrames
from weld_planner.ros.simulator.window import Window
from weld_planner.ros.spinning import ServedNode, Ticker, serve, steady_timer

_PERIOD = 0.02
_TF_PERIOD = 0.05
_BUSY = 0.08


@dataclass(frozen=True)
class Setup:
    gui: bool = parameter(False, "Show the arm in a PyBullet window.")
    start_position: tuple[float, ...] = parameter(
        (), "Joint values, carriers first. Empty is job_file's start, or home."
    )


@dataclass(frozen=True)
class Behaviour:
    real_time_factor: float = parameter(1.0, "How many times faster than real time trajectories run.", (1, 10_000))
    fault: str = parameter(
        "none",
        "A fault to rehearse: the arm stalls, the joint states go silent, or the controller aborts.",
        choices=("none", "stall", "silence", "abort"),
    )


class SimulatorNode(ServedNode):
    def __init__(self) -> None:
        super().__init__("weld_simulator")
        self._setup = Parameters(self, Setup, read_only=True).read()
        if self._setup.gui and not os.environ.get("DISPLAY"):
            raise InputError("parameter gui: there is no display to open a window on")
        self._behaviour = Parameters(self, Behaviour)
        self._stepped = time.monotonic()
        self._lead = 0.0
        """Seconds by which running fast has put the simulator's clock ahead of the node's."""
        self._exiting = threading.Event()
        self._deputy = threading.Thread(target=self._publish_while_busy, daemon=True)

    async def start(self) -> None:
        self._installation = installation = await read_installation(self, Ticker(self))
        start = self._start_position(installation)
        self._window = Window(installation.robot, start) if self._setup.gui else None
        self._contacts = ContactWatch(self, installation, start, self._window)
        self._states = self.create_publisher(JointState, "joint_states", 20)
        self._controller = SimulatedController(self, installation, start)
        self._links = LinkFrames(self, installation)
        steady_timer(self, _TF_PERIOD, self._show)
        steady_timer(self, _PERIOD, self._step)
        self._deputy.start()
        self.get_logger().info(f"ready: simulating {installation.wiring.controller}")

    async def finish(self) -> None:
        self._exiting.set()
        if self._deputy.is_alive():
            self._deputy.join()

    def _start_position(self, installation: Installation) -> Floats:
        start = installation.robot.home if installation.job.start is None else installation.job.start
        start = np.array(self._setup.start_position or start, float)
        if len(start) != len(installation.joint_names):
            raise InputError(f"the start position needs one value for each of {', '.join(installation.joint_names)}")
        return start

    def _step(self) -> None:
        behaviour, controller = self._behaviour.read(), self._controller
        now, last = self.get_clock().now().nanoseconds / 1e9, self._stepped
        self._stepped = time.monotonic()
        step = elapsed = min(self._stepped - last, _PERIOD if controller.at_rest else math.inf)
        if behaviour.fault == "abort":
            controller.hold("abort", "PATH_TOLERANCE_VIOLATED", "a simulated fault")
        if (playback := controller.playback) and not self._contacts.behind:
            # Gather speed, so that a client sees the motion begin, and never leap because this process was held up.
            fast = min(min(elapsed, 2 * _PERIOD) * behaviour.real_time_factor, playback.time)
            step = max(elapsed, min(fast, playback.duration - playback.time))
        self._lead += step - elapsed
        passed = controller.advance(step, stalled=behaviour.fault == "stall")
        stamp = Time(**split_seconds(now + self._lead))
        if behaviour.fault != "silence":
            self._publish(stamp)
        self._contacts.follow(passed, stamp, budget=_PERIOD)

    def _publish_while_busy(self) -> None:
        """A long trajectory or a large scene takes the node's thread for seconds. A driver would not fall silent."""
        while not self._exiting.wait(_BUSY):
            busy = time.monotonic() - self._stepped > _BUSY
            if busy and self._controller.at_rest and self._behaviour.read().fault != "silence":
                self._publish(Time(**split_seconds(self.get_clock().now().nanoseconds / 1e9 + self._lead)))

    def _publish(self, stamp: Time) -> None:
        q, qd, _ = self._controller.state.tolist()
        state = JointState(name=list(self._installation.joint_names), position=q, velocity=qd)
        state.header.stamp = stamp
        self._states.publish(state)

    def _show(self) -> None:
        self._links.publish(self._controller.state[0])
        if self._window:
            self._window.show_arm(self._controller.state[0])


def main(argv: list[str] | None = None) -> int:
    return serve(SimulatorNode, argv)


if __name__ == "__main__":
    sys.exit(main())
