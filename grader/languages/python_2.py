"""Detects a task's generators, checkers and solutions in Python 2, and finds their interpreter.

Python 3 is no substitute even if the syntax allows it, because its `random` module gives different
numbers.
"""

import contextlib
import os
import re
from dataclasses import replace

from grader.common.errors import GraderError
from grader.languages.build_folder import read_source
from grader.languages.python import is_python_2_toolchain, python_toolchain
from grader.languages.python_analysis import parse_python_or_none
from grader.system.host import system
from grader.task.programs import ProgramFiles
from grader.task.task import Task

COMMANDS = ("python2", "python2.7", "pypy2", "pypy", "python")
NEEDS_PYTHON_2 = (
    "it is in Python 2; put python2 or pypy on PATH, for example with pyenv install 2.7 and then"
    " pyenv shell 3 2.7"
)
PRINT_STATEMENT = rb"(?m)(^|:)[ \t]*print(\s+[^(\s=]|>>|[\"'])"


def is_python_2(code: ProgramFiles) -> bool:
    """Detect a Python 2 program from the task's settings, the #! line or the syntax."""
    if code.main.suffix != ".py" or not code.main.is_file():
        return False
    if code.is_python_2:
        return True
    text = read_source(code.main)
    if shebang := re.match(rb"#!.*(python[23]|pypy[23])", text):
        return not shebang[1].endswith(b"3")
    if parse_python_or_none(text) is None:
        return bool(re.search(PRINT_STATEMENT, text))
    old_builtins = re.findall(rb"(?m)^[^#\n]*\b(xrange|raw_input)\(", text)
    return any(
        not re.search(name + rb"\s*=|(def|import|as) +" + name, text) for name in set(old_builtins)
    )


def find_python_2() -> str | None:
    for executable in filter(None, map(system.find_on_path, COMMANDS)):
        with contextlib.suppress(GraderError):  # a pyenv shim fails unless its version is selected
            if is_python_2_toolchain(python_toolchain(os.path.abspath(executable))):
                return executable
    return None


def with_python_2_if_needed(code: ProgramFiles, task: Task) -> Task:
    """Return the task with a Python 2 interpreter, if `code` needs one and one is installed."""
    interpreter = is_python_2(code) and find_python_2()
    return replace(task, rules=replace(task.rules, pythons=(interpreter,))) if interpreter else task
