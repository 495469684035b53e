"""The planner and the simulated arm. It takes the arguments of planner.launch.py too."""

from pathlib import Path

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, OpaqueFunction
from launch.launch_description_sources import PythonLaunchDescriptionSource

from weld_planner.ros.launching import node

SIMULATOR_ARGUMENTS = {
    "real_time_factor": "How many times faster than real time trajectories run.",
    "gui": "Show the arm in a PyBullet window.",
}


def generate_launch_description():
    return LaunchDescription(
        [
            IncludeLaunchDescription(PythonLaunchDescriptionSource(str(Path(__file__).with_name("planner.launch.py")))),
            *(
                DeclareLaunchArgument(name, default_value="", description=text)
                for name, text in SIMULATOR_ARGUMENTS.items()
            ),
            OpaqueFunction(function=lambda context: [node("weld_simulator_node", context, SIMULATOR_ARGUMENTS)]),
        ]
    )
