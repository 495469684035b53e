"""The `weld-planner` command. Each subcommand is a module here, with `add_arguments(parser)` and `run(args)`."""

import argparse
import atexit
import gc
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from weld_planner.errors import Cancelled, WeldPlannerError

_COMMANDS = {
    "plan": "plan one job, or many at once",
    "order": "order a table of points by straight-line distance, with no robot",
    "compare": "compare the ordering algorithms on jobs",
    "reach": "show which welds the arm can do, and look for a better place for the part",
    "report": "write an offline HTML page that plays a plan",
    "send": "give a job to a running planner node (needs ROS 2)",
}
_BROKEN_PIPE = 141


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command line and return its exit status."""
    words = list(sys.argv[1:] if argv is None else argv)
    _tolerate_any_name()
    if argv is None:
        _collect_less_often()
    try:
        args = _parser(chosen=next((word for word in words if word in _COMMANDS), None)).parse_args(words)
        status: int = args.run(args)
        sys.stdout.flush()
        return status
    except (KeyboardInterrupt, Cancelled):
        print("weld-planner: cancelled", file=sys.stderr)
        return Cancelled.exit_status
    except WeldPlannerError as error:
        print(f"weld-planner: {error}", file=sys.stderr)
        return error.exit_status
    except BrokenPipeError:
        # The reader has left, as `head` does. Python would complain once more when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _BROKEN_PIPE
    except Exception as error:
        if os.environ.get("WELD_PLANNER_DEBUG"):
            raise
        print(f"weld-planner: internal error: {type(error).__name__}: {error}", file=sys.stderr)
        print("This is a bug. WELD_PLANNER_DEBUG=1 shows where it happened.", file=sys.stderr)
        return 1


def _parser(chosen: str | None) -> argparse.ArgumentParser:
    """Only the `chosen` command's module is imported."""
    parser = argparse.ArgumentParser(
        prog="weld-planner",
        description="Turn a list of welds into collision-free robot motion.",
        epilog="Exit status: 0 done; 2 the input is wrong; 3 the job cannot be done as asked; 130 cancelled.",
    )
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, purpose in _COMMANDS.items():
        command = commands.add_parser(name, help=purpose, description=f"{purpose[0].upper()}{purpose[1:]}.")
        if name == chosen:
            module = import_module(f"{__name__}.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser


def _collect_less_often() -> None:
    """Numba's many long-lived objects make the collector's passes, and its last one at exit, slow and fruitless."""
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)


def _tolerate_any_name() -> None:
    """A weld's name may hold letters that the terminal's encoding lacks."""
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
