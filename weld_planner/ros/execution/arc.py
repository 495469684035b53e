"""The signal that a power source follows."""

from collections import Counter, deque
from collections.abc import Sequence

from rclpy.node import Node
from std_msgs.msg import Bool
from weld_planner_interfaces.msg import ArcState

from weld_planner.result import Segment
from weld_planner.ros.spinning import LATCHED, steady_timer
from weld_planner.ros.task import Task

_HEARTBEAT = 0.1


class Arc:
    """Publishes each change on ~/arc, and repeats the state on ~/arc_on for a watchdog that outlives this node."""

    def __init__(self, node: Node) -> None:
        self.on = False
        self._weld = ""
        self._clock = node.get_clock()
        self._changes = node.create_publisher(ArcState, "~/arc", LATCHED)
        self._heartbeat = node.create_publisher(Bool, "~/arc_on", 1)
        steady_timer(node, _HEARTBEAT, self._beat)
        self._publish()

    def strike(self, weld: str) -> None:
        self.on, self._weld = True, weld
        self._publish()

    def turn_off(self) -> None:
        if self.on:
            self.on = False
            self._publish()

    def _publish(self) -> None:
        message = ArcState(on=self.on, weld=self._weld)
        message.header.stamp = self._clock.now().to_msg()
        self._changes.publish(message)
        self._beat()

    def _beat(self) -> None:
        self._heartbeat.publish(Bool(data=self.on))


class ArcSchedule:
    """Switches the arc as a run passes its weld segments, and keeps the task's account of the welds."""

    def __init__(self, arc: Arc, segments: Sequence[Segment], task: Task) -> None:
        self._arc = arc
        self._task = task
        self._passes = deque(segment for segment in segments if segment.kind == "weld")
        self._left = Counter(segment.weld for segment in self._passes)

    @property
    def next_switch(self) -> float:
        """The time on the trajectory at which the arc must next go on or off."""
        if not self._passes:
            return float("inf")
        return self._passes[0].end if self._arc.on else self._passes[0].start

    def advance(self, time: float) -> None:
        """Catch up with `time` on the trajectory, through every pass on the way."""
        while self._passes and time >= self._passes[0].start:
            weld = self._passes[0].weld or ""
            if not self._arc.on:
                self._arc.strike(weld)
                if weld not in self._task.interrupted:
                    self._task.interrupted.append(weld)
            if time < self._passes[0].end:
                return
            self._arc.turn_off()
            self._passes.popleft()
            self._left[weld] -= 1
            if not self._left[weld]:
                self._task.interrupted.remove(weld)
                self._task.finished.append(weld)
