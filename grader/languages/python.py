"""Python, as a whole program or as the task's bare function."""

import io
import os
import re
import shutil
import sys
import tokenize
from collections.abc import Iterable
from pathlib import Path

from grader.languages.base import OUTPUT_FOLDER, Build, Built, Language
from grader.languages.program import Program
from grader.languages.python_form import is_bare_function, misdeclared_function_line
from grader.languages.toolchains import Toolchain, python_toolchain
from grader.sandbox.folders import read_plain_file
from grader.task.task import Task

VERSION_FILE = ".python-version"
SYNTAX_CHECK = """import sys
name = sys.argv[1]
try:
    compile(open(name, "rb").read(), name, "exec")
except (SyntaxError, ValueError) as error:
    line, text = getattr(error, "lineno", None) or 1, getattr(error, "text", None) or ""
    print("%s:%d: %s: %s" % (name, line, type(error).__name__, getattr(error, "msg", error)))
    if text:
        print("    %s\\n    %s" % (text.rstrip(), "^".rjust(error.offset or 0)))
    sys.exit(1)"""


class Python(Language):
    name = "Python"
    suffixes = (".py", ".py3")
    empty_program = b"\n"
    makes_executables = False

    def toolchain(self, task: Task) -> Toolchain:
        found = next(filter(None, map(shutil.which, task.pythons)), sys.executable)
        return python_toolchain(os.path.abspath(found))

    def compile(self, build: Build) -> Built:
        text = build.main_text if _is_as_declared(build.main_text) else build.main_as_utf8()
        build.write(build.main, text)
        build.compile(build.toolchain.executable, "-I", "-S", "-c", SYNTAX_CHECK, build.main)
        # Renamed, so that a solution called random.py shadows nothing.
        module = f"{build.called_as}.py" if build.driver else "solution.py"
        build.move_main(f"{OUTPUT_FOLDER}/{module}", text)
        build.write_kit(OUTPUT_FOLDER)
        signature = build.task.signature
        if signature and not is_bare_function(text, signature):
            if line := misdeclared_function_line(text, signature):
                build.warnings.insert(
                    0,
                    f"{build.own_name}:{line}: to be called by us, {signature.function} must stand"
                    f" at the top level as {signature.declarations['.py']}",
                )
            return build.finish(module, self.name)
        return build.finish(build.driver or module, self.name, is_function=bool(build.driver))

    def environment_notes(self, source: Path, toolchain: Toolchain) -> list[str]:
        return ignored_version_file([source.absolute().parent, Path.cwd()], toolchain)

    def program(self, toolchain: Toolchain, folder: Path, entry: str, task: Task) -> Program:
        argv = (toolchain.executable, "-B", "-s", str(folder / entry))
        return Program(argv, (str(folder), *toolchain.visible), toolchain.path)


def ignored_version_file(folders: Iterable[Path], toolchain: Toolchain) -> list[str]:
    """A note if the nearest .python-version asks for another Python than the one that runs.

    It is not obeyed, since a file among the submissions must not choose what we start.
    """
    files = (place / VERSION_FILE for folder in folders for place in (folder, *folder.parents))
    file = next(filter(os.path.isfile, files), None)
    lines = read_plain_file(file.resolve(), 1000).decode(errors="replace") if file else ""
    wanted = re.search(r"(?m)^\s*([a-z]*)[@-]?(\d+(?:\.\d+){0,2})", lines)
    if not wanted:
        return []
    same_kind = (wanted[1] == "pypy") == toolchain.label.startswith("PyPy")
    if same_kind and re.search(rf"Python {re.escape(wanted[2])}\b", toolchain.label):
        return []
    return [
        f"{VERSION_FILE} asks for {wanted[0].strip()} and is ignored: we run the python3 on PATH."
        " Put that version first on PATH, or set PYENV_VERSION."
    ]


def _is_as_declared(text: bytes) -> bool:
    """Whether `text` is in the encoding that it declares."""
    try:
        text.decode(tokenize.detect_encoding(io.BytesIO(text).readline)[0])
    except (SyntaxError, UnicodeError, LookupError):
        return False
    return True
