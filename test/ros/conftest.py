"""Real nodes in processes of their own, on a private DDS domain. Nothing of rclpy is mocked."""

import os
from contextlib import ExitStack
from importlib.util import find_spec
from itertools import count

import pytest

if find_spec("rclpy") is None and not os.environ.get("CI"):
    collect_ignore_glob = ["test_*.py"]


@pytest.fixture(scope="session")
def ros():
    import rclpy
    from rclpy.signals import SignalHandlerOptions

    from weld_planner.ros.processes import private_domain

    with private_domain() as variables, pytest.MonkeyPatch.context() as patch:
        for name, value in variables.items():
            patch.setenv(name, value)
        rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
        yield
        rclpy.shutdown()


@pytest.fixture(scope="session")
def make_cell(ros, tmp_path_factory):
    """Makes a cell in a namespace of its own, as a context manager."""
    from ros.harness import Cell

    numbers = count(1)
    return lambda: Cell(f"cell_{next(numbers)}", tmp_path_factory.mktemp("cell"))


@pytest.fixture
def empty_cell(make_cell):
    with make_cell() as cell:
        yield cell


@pytest.fixture(scope="session")
def shared_cell(make_cell):
    with ExitStack() as stack:
        cell = stack.enter_context(make_cell())
        cell.start()
        yield cell


@pytest.fixture
def cell(shared_cell):
    """The planner and the simulator, idle, with the arm at home. No test may leave a traceback in their logs."""
    shared_cell.reset()
    yield shared_cell
    assert "Traceback" not in shared_cell.new_log()
