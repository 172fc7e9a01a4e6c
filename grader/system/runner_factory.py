"""Creating the runner for this operating system, without importing the other runner."""

from collections.abc import Sequence
from pathlib import Path

from grader.system.host import system
from grader.system.runner import Runner, RunnerFiles


def open_runner(files: RunnerFiles, prefix: Sequence[str], python: str, scratch: Path) -> Runner:
    """Create this system's runner. Only Linux's runner uses `prefix`, `python` and `scratch`."""
    if system.has_supervisor:
        from grader.system.linux.linux_runner import SupervisedRunner

        return SupervisedRunner(files, prefix, python, scratch)
    from grader.system.portable.portable_runner import PortableRunner

    return PortableRunner(files)
