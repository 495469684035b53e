"""The planner's status on /diagnostics."""

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from weld_planner.ros.results import Result, error_code, sendable
from weld_planner.ros.spinning import steady_timer
from weld_planner.ros.station import Station

_PERIOD = 0.5


class Diagnostics:
    def __init__(self, node: Node, station: Station) -> None:
        self.ready = False
        self._node = node
        self._station = station
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        steady_timer(node, _PERIOD, self._publish)

    def _publish(self) -> None:
        machine, settings = self._station.machine, self._station.settings.read()
        reached = machine.controller.offers(settings.controller_interface)
        report = DiagnosticArray()
        report.header.stamp = self._node.get_clock().now().to_msg()
        report.status = [
            self._activity(),
            self._health("joint states", machine.states.problem(settings.joint_state_timeout)),
            self._health("controller", None if reached else machine.controller.absence(settings.controller_interface)),
        ]
        self._publisher.publish(report)

    def _activity(self) -> DiagnosticStatus:
        station = self._station
        task = station.task or station.last_task
        level, message = DiagnosticStatus.OK, task.stage if station.task else "idle"
        if not self.ready:
            level, message = DiagnosticStatus.WARN, "warming up"
        elif task.error and task.error.code != "CANCELLED":
            grave = (
                error_code(task.error.code) == Result.INTERNAL_ERROR or error_code(task.error.code) >= Result.NO_PLAN
            )
            level, message = DiagnosticStatus.ERROR if grave else DiagnosticStatus.WARN, f"idle after {task.error.code}"
        values = {
            "arc": "on" if station.machine.arc.on else "off",
            "plan": f"{len(station.last_plan.order)} welds" if station.last_plan else "none",
            "finished": ", ".join(task.finished),
            "interrupted": ", ".join(task.interrupted),
            "error": sendable(str(task.error or "")),
        }
        status = self._status("activity", level, message)
        status.values = [KeyValue(key=key, value=value) for key, value in values.items()]
        return status

    def _health(self, name: str, problem: str | None) -> DiagnosticStatus:
        return self._status(name, DiagnosticStatus.WARN if problem else DiagnosticStatus.OK, problem or "ok")

    def _status(self, name: str, level: bytes, message: str) -> DiagnosticStatus:
        hardware = self._station.installation.description.name
        return DiagnosticStatus(
            name=f"{self._node.get_name()}: {name}", level=level, message=message, hardware_id=hardware
        )
