"""Choosing the runner, and importing only that one."""

from collections.abc import Sequence
from pathlib import Path

from grader.system.host import system
from grader.system.runner import Runner, RunnerFiles


def open_runner(files: RunnerFiles, prefix: Sequence[str], python: str, scratch: Path) -> Runner:
    """Open this system's runner. All arguments but `files` are for a supervisor."""
    if system.has_supervisor:
        from grader.system.linux.linux_runner import SupervisedRunner

        return SupervisedRunner(files, prefix, python, scratch)
    from grader.system.portable.portable_runner import PortableRunner

    return PortableRunner(files)
