"""Creating the `Runner` for this operating system. Only the one that is needed is imported."""

from collections.abc import Sequence
from pathlib import Path

from grader.system.host import system
from grader.system.runner import ProgramOutputFiles, Runner


def open_runner(
    files: ProgramOutputFiles, sandbox_command: Sequence[str], python: str, scratch_folder: Path
) -> Runner:
    """Create the object that runs and measures programs on this operating system.

    The last three arguments are used only on Linux: the bubblewrap command, the interpreter for the
    supervisor process, and a folder for that process's log.
    """
    if system.has_supervisor:
        from grader.system.linux.linux_runner import SupervisedRunner

        return SupervisedRunner(files, sandbox_command, python, scratch_folder)
    from grader.system.portable.portable_runner import PortableRunner

    return PortableRunner(files)
