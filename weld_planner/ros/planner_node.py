"""`weld_planner_node`: the planner as a ROS 2 node."""

import sys

from weld_planner.robot.kinematics import tcp_poses
from weld_planner.ros.actions import Actions
from weld_planner.ros.diagnostics import Diagnostics
from weld_planner.ros.panel import Panel
from weld_planner.ros.planning import PlanningProcess
from weld_planner.ros.robot_parameters import read_installation
from weld_planner.ros.settings import PLAN_ACTION, PLANNER_NODE
from weld_planner.ros.spinning import ServedNode, Ticker, serve
from weld_planner.ros.station import Station
from weld_planner.ros.task import Task


class PlannerNode(ServedNode):
    def __init__(self) -> None:
        super().__init__(PLANNER_NODE)
        self._ticker = Ticker(self)
        self._planning = PlanningProcess(self._ticker, log=lambda text: self.get_logger().info(text))
        self._station: Station | None = None

    async def start(self) -> None:
        installation = await read_installation(self, self._ticker)
        self._station = Station(self, installation, self._ticker, self._planning)
        diagnostics = Diagnostics(self, self._station)
        await self._planning.wait_until_idle(Task())
        tcp_poses(installation.robot, installation.robot.home[None])  # load what the markers need now, not in a goal
        Panel(self, self._station)
        Actions(self, self._station)
        diagnostics.ready = True
        self.get_logger().info(f"ready: offering {self.resolve_topic_name(PLAN_ACTION)}")

    async def finish(self) -> None:
        if self._station:
            await self._station.close()

    def destroy_node(self) -> None:
        self._planning.close()
        super().destroy_node()


def main(argv: list[str] | None = None) -> int:
    return serve(PlannerNode, argv)


if __name__ == "__main__":
    sys.exit(main())
