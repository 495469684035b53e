"""What can go wrong in the node, beyond what can go wrong in planning."""

from weld_planner.errors import WeldPlannerError


class Fault(WeldPlannerError):
    """A refusal or a stop. `code` is the name of a constant in the action's result."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(code, message)
        self.code = code
        self.message = message

    def __str__(self) -> str:
        return self.message
