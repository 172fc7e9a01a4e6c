"""What a command tells `resolve`, beside the paths whose roles are yet to be decided."""

from collections.abc import Callable
from pathlib import Path

from grader.common.frozen import frozen
from grader.resolve.home_task import HomeTask
from grader.resolve.task_file.applying import NO_TASK_FILE, TaskFile


@frozen
class ResolveOptions:
    """What the user has stated, and what the command can work with."""

    home: HomeTask
    scratch: Path

    # Paths whose role an option or a position states.
    tests: Path | None = None
    solution: Path | None = None
    class_path: Path | None = None
    written: tuple[Path, ...] = ()  # what the command writes, which is no student
    earlier_export: Path | None = None  # a contest that the command replaces, and that is no task

    kind: str = "auto"  # the value of --task
    task_file: TaskFile = NO_TASK_FILE  # the one that --task-file names
    settings: TaskFile = NO_TASK_FILE  # the task file's keys that the command line gives
    has_command: bool = False  # whether a solution is given as a command line
    has_reference: bool = False  # whether the user brings a right solution, and so a task
    read_input: Callable[[], bytes] | None = None  # returns the one input that is to be run

    takes_contest: bool = False  # if false, several tasks are an `AmbiguousError`
    needs_cases: bool = True  # false if the command brings its own inputs
    needs_home_cases: bool = True  # false if it makes the home task's inputs when it needs them
    needs_model: bool = False  # whether the task's own solution is graded if none is named
    asks_about_task: bool = False  # whether a folder that is named alone is meant as the task
    checks_tests: bool = False  # whether faulty tests are what the command looks for
    hides_names: bool = False  # whether the home task's own cases go by numbers
