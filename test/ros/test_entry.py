"""What the executables say where they cannot run."""

import sys

import pytest

from weld_planner.ros import entry


@pytest.mark.parametrize("executable", [entry.planner, entry.simulator])
@pytest.mark.parametrize(
    ("missing", "advice"), [("rclpy", ".[ros]"), ("weld_planner_interfaces", "weld-planner-build-interfaces")]
)
def test_a_missing_package_is_named_with_the_way_to_get_it(monkeypatch, capsys, executable, missing, advice):
    monkeypatch.setitem(sys.modules, missing, None)
    assert executable() == 3
    assert advice in capsys.readouterr().err


def test_help_starts_no_node(monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["weld_planner_node", "--help"])
    assert entry.planner() == 0
    assert capsys.readouterr().out.startswith("usage: weld_planner_node")
