"""The Python language. A solution is a whole program, or only the task's function."""

import contextlib
import io
import math
import os
import re
import sys
import tokenize
from collections.abc import Collection, Iterable
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import ClassVar

from grader.common.errors import GraderError
from grader.common.text import without_bom
from grader.languages.build_folder import OUTPUT_FOLDER, Build, BuildResult, read_source
from grader.languages.executable import Program
from grader.languages.language import Language, OutputKind
from grader.languages.mistakes import Mistake
from grader.languages.outline import SourceOutline
from grader.languages.python_analysis import (
    find_misdeclared_function_line,
    has_top_level_code,
    is_function_only_solution,
)
from grader.languages.toolchains import (
    Toolchain,
    command_name,
    find_tool,
    make_toolchain,
    query_tool,
)
from grader.languages.traces import CrashReport, find_frames
from grader.sandbox.mounts import list_software_folders
from grader.sandbox.ulimits import append_stack_ulimit_hint, max_stack_bytes
from grader.sandbox.untrusted_files import read_plain_file
from grader.system.host import system
from grader.system.measurement import Measurement
from grader.task.programs import ProgramFiles, UserBuildSettings
from grader.task.task import Task

PRINT_INSTALLATION_SCRIPT = (
    "import os, sys; os.write(1, getattr(os, 'fsencode', str)('\\n'.join([sys.executable,"
    " sys.prefix, getattr(sys, 'base_prefix', sys.prefix), sys.version])))"
)
IMPORT = r"(?:\bfrom +[\w.]+ +)?\bimport\b *(?:\([\w\s,]*|[\w., ]*)"
VERSION_FILE = ".python-version"
SYNTAX_CHECK_SCRIPT = """import sys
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
    key = lexer = "python"
    template = "def main():\n    pass\n\n\nmain()\n"
    debug_command = system.python_commands("python3")[0] + " {main}"
    commands = ("python3", "pypy3")
    output_kind = OutputKind.SCRIPT
    checked_environment = ("LOCAL=1",)
    debug_summary = "the environment variable LOCAL is set, and Python needs no extra checks"
    source_pattern = rb"(?m)^(def \w+\(.*:|import \w+\s*$|print\(|\w.* = .*\binput\(\))"
    build_files = r".*\.py[co]"
    kattis_folder, kattis_drivers = "python3", ("__main__.py", "main.py")
    fault_warnings = (r"SyntaxWarning: (?!invalid escape)",)
    mistakes: ClassVar = {
        Mistake.BAD_SIZE: r"MemoryError",
        Mistake.BAD_READ: r"EOFError|invalid literal|values to unpack|StopIteration",
        Mistake.ZERO_DIVISOR: r"ZeroDivision",
        Mistake.MISSING_KEY: r"KeyError",
        Mistake.UNSET_VALUE: r"NoneType",
    }
    out_of_memory = r"\bMemoryError|can't start new thread"

    def find_toolchain(self, task: Task) -> Toolchain:
        executable = next(filter(None, map(find_python, task.rules.pythons)), sys.executable)
        return python_toolchain(executable)

    def find_toolchain_for_user_code(self, code: ProgramFiles, task: Task) -> Toolchain:
        if re.match(rb"#![^\n]*\bpypy3", read_source(code.main)):
            return python_toolchain(find_tool("pypy3", "pypy3"))
        return self.find_toolchain(task)

    def attach_user_libraries(
        self, program: Program, library: UserBuildSettings, built: BuildResult
    ) -> Program:
        if not library.python_path:
            return program
        program = program.with_environment([f"PYTHONPATH={os.pathsep.join(library.python_path)}"])
        return replace(program, visible=(*program.visible, *library.python_path))

    def outline_source(self, code: ProgramFiles, supplied: Collection[str]) -> SourceOutline:
        source = _replace_undecodable_bytes(read_source(code.main))
        text, has_main = source.decode(errors="replace"), has_top_level_code(source)
        module = code.main.parent.name if code.main.stem == "__init__" else code.main.stem
        # A solution called random.py must not count as the module `random` that other files import.
        is_module = not (has_main and module in sys.stdlib_module_names)
        return SourceOutline(
            has_main,
            functions=set(re.findall(r"(?m)^def +(\w+)", text)),
            provides={module} if is_module else set(),
            needs=set(re.findall(r"\w+", " ".join(re.findall(IMPORT, text)))),
        )

    def compile_program(self, build: Build) -> BuildResult:
        text = (
            build.main_text
            if _matches_declared_encoding(build.main_text)
            else build.convert_main_to_utf8()
        )
        build.write_file(build.main, text)
        isolated = "-Es" if is_python_2_toolchain(build.toolchain) else "-I"
        build.run_compiler(
            build.toolchain.executable, isolated, "-S", "-c", SYNTAX_CHECK_SCRIPT, build.main
        )
        signature = build.task.rules.signature
        is_function = (
            is_function_only_solution(text, signature) if signature else bool(build.driver)
        )
        module = f"{build.module_name}.py" if is_function else _choose_script_name(build)
        for name, other_text in build.files.items():
            if name != build.main:
                content = (
                    _replace_undecodable_bytes(other_text) if name.endswith(".py") else other_text
                )
                build.write_file(f"{OUTPUT_FOLDER}/{name}", content)
        build.write_grader_files(OUTPUT_FOLDER)
        if not (is_function and module in build.kit):  # the task's own file wins
            build.replace_main_source(f"{OUTPUT_FOLDER}/{module}", text)
        if (
            signature
            and not is_function
            and (line := find_misdeclared_function_line(text, signature))
        ):
            build.warnings.insert(
                0,
                f"{build.display_name}:{line}: we cannot call {signature.function}; define it"
                f" at the top level as {signature.declarations['.py']}",
            )
        return build.make_result(
            build.driver if is_function else module, self.name, is_function=is_function
        )

    def describe_ignored_settings(self, source: Path, toolchain: Toolchain) -> list[str]:
        return describe_ignored_version_file([source.absolute().parent, Path.cwd()], toolchain)

    def describe_built_program(
        self, toolchain: Toolchain, folder: Path, entry: str, task: Task
    ) -> Program:
        argv = (toolchain.executable, "-B", "-s", str(folder / entry))
        return Program(argv, (str(folder), *toolchain.visible), toolchain.path)

    def make_interpreter_program(self, executable: str) -> Program | None:
        name = command_name(executable)
        if not re.fullmatch(r"(python|pypy)[\d.]*", name):
            return None
        toolchain = python_toolchain(executable)
        # A version manager only affects a bare name such as python3, and not python3.11.
        is_bare = name in ("python", "python3")
        notes = describe_ignored_version_file([Path.cwd()], toolchain) if is_bare else []
        return replace(toolchain.as_program(), notes=tuple(notes))

    def is_as_fast_as_on_judge(self, task: Task) -> bool:
        return bool(find_python(task.rules.pythons[0]))

    def advise_on_failed_run(self, cause: str, program: Program) -> str:
        if module := re.search(r"No module named '(\w+)", cause):
            return _advice_for_missing_module(module[1], program)
        if cause.endswith(": stack overflow") and program.language == self.name:
            return system.python_stack_advice
        if "RecursionError" in cause:
            return "call sys.setrecursionlimit(10**6), or use a loop with a stack"
        return ""

    def read_trace(self, stderr: str) -> CrashReport | None:
        before, _, report = stderr.rpartition("Traceback (most recent call last):\n")
        first_frame = re.search(r'(?m)^  File ".*", line \d+', report)
        error = first_frame and re.search(r"(?m)^\S.*", report[first_frame.start() :])
        if not error:
            return None
        call = r'^  File "(?P<file>.*)", line (?P<line>\d{1,9})'
        frames = find_frames(call, report, library=r"<|.*/lib/(python|pypy)\d|.*\\[Ll]ib\\")
        thread = ", in a thread" if re.search(r"(?m)^Exception in thread ", before) else ""
        return CrashReport(error[0] + thread, frames[::-1])

    def raise_if_machine_fault(self, usage: Measurement, output: str) -> None:
        refusal = r"ValueError: (not allowed to raise max|current limit exceeds max)"
        if not (re.search(refusal, output) and "RLIMIT_STACK" in output):
            return
        if not system.python_can_raise_stack_limit:
            raise GraderError(
                f"the solution raises its stack limit, which Python cannot do on {system.name},"
                " although it works on the CMS judge",
                "put the call of setrlimit in a try block, and run main in a thread after"
                " threading.stack_size(200 << 20)",
            )
        if max_stack_bytes() < math.inf:
            raise GraderError(
                append_stack_ulimit_hint("it asks for a larger stack, which CMS allows")
            )


def _choose_script_name(build: Build) -> str:
    """Return the file name under which a Python program is run.

    A single-file program becomes solution.py, so that a file called random.py does not shadow the
    standard module. A program with several files keeps its name.
    """
    others = {*build.files, *build.neighbours} - {build.main}
    return build.main if any(name.endswith(".py") for name in others) else "solution.py"


def find_python(name: str) -> str | None:
    """Return the path of a Python interpreter such as "python3" or "pypy3", or None.

    On Windows, one `name` stands for several commands, and the first that runs Python 3 is used.
    """
    commands = system.python_commands(name)
    for executable in map(os.path.abspath, filter(None, map(system.find_on_path, commands))):
        with contextlib.suppress(GraderError):  # on Windows it may be only a link to the Store
            if len(commands) == 1 or not is_python_2_toolchain(python_toolchain(executable)):
                return executable
    return None


@cache
def python_toolchain(executable: str) -> Toolchain:
    reply = query_tool(executable, "-E", "-s", "-c", PRINT_INSTALLATION_SCRIPT).split("\n", 3)
    if len(reply) < 4:
        raise GraderError(
            f"{executable} does not seem to be Python", "check your Python installation"
        )
    real, prefix, base_prefix, version = reply
    needs = [*list_software_folders(prefix), *list_software_folders(base_prefix)]
    name = "PyPy for Python" if "PyPy" in version else "Python"
    toolchain = make_toolchain(real, version, needs=needs, name=name)
    return replace(toolchain, label=f"{toolchain.label} ({real})")  # a machine may have several


def is_python_2_toolchain(toolchain: Toolchain) -> bool:
    return "Python 2." in toolchain.label.partition("(")[0]


def _advice_for_missing_module(name: str, program: Program) -> str:
    if name in sys.stdlib_module_names and not system.is_unix:
        return f"put the use of {name} in a try block: the judge has it, but {system.name} does not"
    if not program.origin:
        return f"add --share with the file or folder of {name}, or install it for that Python"
    source = program.origin.code.main
    for neighbour in (source.with_name(f"{name}.py"), source.with_name(name)):
        if neighbour.exists():
            return f"paste {neighbour.name} in, or set PYTHONPATH: only one file is graded"
    return (
        f"{name} is not installed for {program.toolchain} (pip --user is ignored); do without it,"
        " or activate a virtual environment that has it"
    )


def describe_ignored_version_file(folders: Iterable[Path], toolchain: Toolchain) -> list[str]:
    """Return a note if the nearest .python-version asks for a different Python than we use.

    We do not obey that file, because a submission must not choose which executable we start.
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


def _matches_declared_encoding(text: bytes) -> bool:
    """Return whether the source is valid in its declared encoding, or in UTF-8 if it has none."""
    try:
        text.decode(tokenize.detect_encoding(io.BytesIO(text).readline)[0])
    except (SyntaxError, UnicodeError, LookupError):
        return False
    return True


def _replace_undecodable_bytes(text: bytes) -> bytes:
    """Return a source that Python can decode, with any undecodable bytes replaced."""
    return (
        text
        if _matches_declared_encoding(text)
        else without_bom(text).decode(errors="replace").encode()
    )
