"""The planner, beside a robot's own driver."""

from pathlib import Path

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

from weld_planner.ros.launching import ARGUMENTS, node


def generate_launch_description():
    layout = Path(__file__).parents[1] / "config" / "weld_planner.rviz"
    return LaunchDescription(
        [
            *(DeclareLaunchArgument(name, default_value="", description=text) for name, text in ARGUMENTS.items()),
            DeclareLaunchArgument("rviz", default_value="false", description="Open RViz with the saved layout."),
            OpaqueFunction(function=lambda context: [node("weld_planner_node", context)]),
            Node(
                package="rviz2",
                executable="rviz2",
                arguments=["-d", str(layout)],
                condition=IfCondition(LaunchConfiguration("rviz")),
            ),
        ]
    )
