"""What the two launch files share."""

import sysconfig
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import yaml
from ament_index_python import get_package_prefix
from launch import LaunchContext
from launch_ros.actions import Node

ARGUMENTS = {
    "params_file": "A YAML file of parameters, such as config/weld_planner.yaml.",
    "namespace": "The nodes' ROS namespace.",
    "job_file": "A job file that gives the robot, and the part and welds to begin with.",
    "controller": "The trajectory controller's name.",
    "use_sim_time": "Take the time from /clock.",
}


def node(executable: str, context: LaunchContext, own_arguments: Iterable[str] = ()) -> Node:
    """One of our nodes. An argument that is given overrides `params_file`; one that is empty leaves it be."""
    given = {name: context.launch_configurations[name] for name in (*ARGUMENTS, *own_arguments)}
    params_file, namespace = given.pop("params_file"), given.pop("namespace")
    if params_file and not Path(params_file).is_file():  # launch_ros would only warn, and start on the defaults
        raise FileNotFoundError(f"params_file: {params_file} does not exist")
    values = {name: text if name == "job_file" else yaml.safe_load(text) for name, text in given.items() if text}
    parameters = [source for source in (params_file, values) if source]
    return Node(executable=str(_path(executable)), namespace=namespace or None, parameters=parameters, output="screen")


def _path(executable: str) -> Path:
    """colcon puts an executable in lib/weld_planner, and pip beside Python."""
    with suppress(LookupError, OSError):
        if (built := Path(get_package_prefix("weld_planner"), "lib", "weld_planner", executable)).exists():
            return built
    return Path(sysconfig.get_path("scripts"), executable)
