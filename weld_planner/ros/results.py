"""From plans and errors to the action's result. The one place where an error becomes a code."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from builtin_interfaces.msg import Duration, Time
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint
from weld_planner_interfaces.action import PlanWeldPath
from weld_planner_interfaces.msg import PlanMetrics, PlanSegment, SkippedWeld

from weld_planner.errors import Skipped
from weld_planner.result import Metrics, Plan
from weld_planner.trajectory import Trajectory

Result = PlanWeldPath.Result
_NANO = 1_000_000_000


def error_code(name: str) -> int:
    return getattr(Result, name, Result.INTERNAL_ERROR)


def error_name(code: int) -> str:
    names = (name for name in dir(type(Result)) if name.isupper() and not name.endswith("__DEFAULT"))
    return next((name for name in names if getattr(Result, name) == code), f"error {code}")


def sendable(text: str) -> str:
    """Text that DDS can carry: it refuses a null character, and half of a surrogate pair."""
    return text.replace("\0", "\\0").encode(errors="backslashreplace").decode()


def seconds(message: Duration | Time) -> float:
    return message.sec + message.nanosec / _NANO


def split_seconds(value: float) -> dict[str, int]:
    """The fields of a Duration or a Time."""
    return dict(zip(("sec", "nanosec"), divmod(round(value * _NANO), _NANO)))


@lru_cache(maxsize=1)  # slow to build, and wanted for the display, the controller and the result in turn
def trajectory_message(trajectory: Trajectory, joint_names: tuple[str, ...]) -> JointTrajectory:
    """The stamp is zero, which a controller reads as now."""
    later = np.diff(np.round(trajectory.t * _NANO), append=np.inf) > 0  # a controller rejects equal times
    columns = (column[later].tolist() for column in (trajectory.t, trajectory.q, trajectory.qd, trajectory.qdd))
    points = [
        JointTrajectoryPoint(
            positions=q, velocities=qd, accelerations=qdd, time_from_start=Duration(**split_seconds(t))
        )
        for t, q, qd, qdd in zip(*columns)
    ]
    return JointTrajectory(joint_names=list(joint_names), points=points)


def describe_plan(result: PlanWeldPath.Result, plan: Plan, joint_names: tuple[str, ...]) -> None:
    result.trajectory = trajectory_message(plan.trajectory, joint_names)
    result.order = plan.order
    result.segments = [
        PlanSegment(kind=item.kind, weld=item.weld or "", start=float(item.start), end=float(item.end))
        for item in plan.segments
    ]
    result.skipped = skipped_messages(plan.skipped)
    result.metrics = _metrics_message(plan.metrics)
    result.notes = list(plan.notes)


def skipped_messages(skipped: Sequence[Skipped]) -> list[SkippedWeld]:
    return [SkippedWeld(error_code=error_code(item.code), **vars(item)) for item in skipped]


def _metrics_message(metrics: Metrics) -> PlanMetrics:
    figures = PlanMetrics.get_fields_and_field_types().keys() & vars(metrics).keys()
    return PlanMetrics(
        stage_names=list(metrics.stages),
        stage_times=[float(time) for time in metrics.stages.values()],
        **{name: float(getattr(metrics, name)) for name in figures},
    )
