"""Both launch files under the real launch_ros, wherever it is installed."""

import signal
import subprocess
import sys
from contextlib import contextmanager
from importlib.util import find_spec

import psutil
import pytest
from ros.harness import FIRST_START
from ros.samples import table_goal

from weld_planner.robot.resources import resource

pytestmark = pytest.mark.skipif(find_spec("launch_ros") is None, reason="launch_ros is not installed")

ROS2_LAUNCH = """
import sys
from launch import LaunchDescription, LaunchService
from launch.actions import IncludeLaunchDescription
from launch.launch_description_sources import AnyLaunchDescriptionSource

arguments = [argument.split(":=") for argument in sys.argv[2:]]
include = IncludeLaunchDescription(AnyLaunchDescriptionSource(sys.argv[1]), launch_arguments=arguments)
service = LaunchService(noninteractive=True)
service.include_launch_description(LaunchDescription([include]))
sys.exit(service.run())
"""


@contextmanager
def launched(cell, name, *arguments):
    command = [sys.executable, "-c", ROS2_LAUNCH, resource(f"launch/{name}"), f"namespace:={cell.namespace}"]
    with subprocess.Popen([*command, *arguments], cwd=cell.folder) as launch:
        try:
            cell.wait(lambda: cell.is_ready() or launch.poll() is not None, "the planner", FIRST_START)
            assert launch.poll() is None
            children = psutil.Process(launch.pid).children(recursive=True)
            yield
        finally:
            launch.send_signal(signal.SIGINT)
    assert launch.returncode == 0
    assert not any(child.is_running() for child in children)


def test_the_planner_beside_a_driver(empty_cell):
    cell = empty_cell
    cell.start(planner=False, controller="arm_controller", real_time_factor=20)
    arguments = "controller:=arm_controller", f"params_file:={resource('config/weld_planner.yaml')}"
    with launched(cell, "planner.launch.py", *arguments):
        cell.set("weld_planner", joint_state_timeout=5)
        assert len(cell.send(table_goal(execute=True)).succeeded().finished) == 3


def test_the_planner_with_the_simulator(empty_cell):
    cell = empty_cell
    with launched(cell, "simulation.launch.py", "real_time_factor:=50", f"job_file:={resource('examples/shelf.yaml')}"):
        cell.set("weld_planner", joint_state_timeout=5)
        assert cell.get("weld_simulator", "real_time_factor") == 50
        assert "planned 12 of 12" in cell.trigger("plan").message
        assert cell.trigger("execute").success
        assert len(cell.arc_changes(24)) == 24
