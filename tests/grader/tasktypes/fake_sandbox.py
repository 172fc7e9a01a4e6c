"""A sandbox that calls a function in place of a helper program, so that no process starts."""

import shutil
from pathlib import Path

from grader.common.scratch import delete_folder_contents
from grader.languages.executable import Program
from grader.system.measurement import Measurement
from grader.task.cases import Case
from grader.tasktypes.helpers import HelperProcess, HelperProgram
from tests.support import write

HELPER = HelperProgram("the checker c.py", Program((), ()))


class FakeSandbox:
    """`program(arguments, stdin_path)` returns its exit code, stdout and stderr."""

    def __init__(self, parent, program):
        self.folder, self.inbox = parent / "folder", parent / "inbox"
        self.folder.mkdir()
        self.inbox.mkdir()
        self._program = program
        self._outcome = 0, "", ""

    def clear(self):
        delete_folder_contents(self.folder)
        delete_folder_contents(self.inbox)

    def add_read_only_file(self, source, name):
        return Path(shutil.copyfile(source, self.inbox / name))

    def start(self, argv, hard_limits, redirects, *_):
        self._outcome = self._program(argv, redirects.stdin)

    def wait_for_exit(self):
        exit_code, _, stderr = self._outcome
        return Measurement(exit_code, stderr_tail=stderr.encode())

    def read_stdout(self, size):
        return self._outcome[1].encode()[:size]


def fake_process(parent, program):
    return HelperProcess(HELPER, FakeSandbox(parent, program), seconds=15)


def case_in(folder, text="input", answer="answer", name="1", **fields):
    """Write an input and its answer, and return their case."""
    files = write(folder / f"{name}.in", text), write(folder / f"{name}.out", answer)
    return Case(name, str(files[0]), *files, (1,), **fields)


def python_crash(exception):
    """Return the exit code, stdout and stderr of a Python program that raises an exception."""
    return (
        1,
        "",
        f'Traceback (most recent call last):\n  File "c.py", line 4, in <module>\n{exception}\n',
    )
