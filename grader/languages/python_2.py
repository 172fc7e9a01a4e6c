"""A package's own programs in Python 2, whose `random` gives other numbers than Python 3's."""

import contextlib
import os
import re
from dataclasses import replace

from grader.common.errors import GraderError
from grader.languages.build_folder import read_source
from grader.languages.python import is_version_2, python_toolchain
from grader.languages.python_analysis import try_parse
from grader.system.host import system
from grader.task.programs import Code
from grader.task.task import Task

COMMANDS = ("python2", "python2.7", "pypy2", "pypy", "python")
NEEDS_PYTHON_2 = (
    "it is in Python 2; put a python2 or pypy on PATH, as with pyenv install 2.7 and then"
    " pyenv shell 3 2.7"
)
OLD_STATEMENT = re.compile(rb"(?m)(^|:)[ \t]*print(\s+[^(\s=]|>>|[\"'])")


def is_python_2(code: Code) -> bool:
    """Tell by its package, its first line, or a statement or function that Python 3 lacks."""
    if code.main.suffix != ".py" or not code.main.is_file():
        return False
    if code.is_python_2:
        return True
    text = read_source(code.main)
    if named := re.match(rb"#!.*(python[23]|pypy[23])", text):
        return not named[1].endswith(b"3")
    if try_parse(text) is None:
        return bool(OLD_STATEMENT.search(text))
    used = re.findall(rb"(?m)^[^#\n]*\b(xrange|raw_input)\(", text)
    return any(not re.search(name + rb"\s*=|(def|import|as) +" + name, text) for name in set(used))


def find_python_2() -> str | None:
    for found in filter(None, map(system.which, COMMANDS)):
        with contextlib.suppress(GraderError):  # as pyenv's does, unless that version is chosen
            if is_version_2(python_toolchain(os.path.abspath(found))):
                return found
    return None


def with_its_python(code: Code, task: Task) -> Task:
    """Have a program run under Python 2, if it is in that and there is one."""
    found = is_python_2(code) and find_python_2()
    return replace(task, rules=replace(task.rules, pythons=(found,))) if found else task
