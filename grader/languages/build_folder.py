"""Defines `Build`, which runs compiler commands in a temporary folder, and reads source files."""

import os
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import field
from enum import Enum
from pathlib import Path
from typing import TYPE_CHECKING, Protocol, TypeVar

from grader.common.errors import CompileError, CompileLimitError, GraderError, NoRetryCompileError
from grader.common.frozen import frozen
from grader.common.text import without_bom
from grader.languages.compiler_messages import MAX_MESSAGE_LENGTH, MAX_WARNINGS, fault_warnings
from grader.languages.dependency_stamps import stamp_files_read_by_build
from grader.languages.leniency import cms_violation_notes
from grader.languages.toolchains import Toolchain
from grader.sandbox.sandbox import Sandbox
from grader.sandbox.ulimits import choose_stack_limit_bytes, raise_if_memory_ulimit_hit
from grader.system.host import system
from grader.system.measurement import HardLimits, Redirects
from grader.task.programs import ProgramFiles
from grader.task.task import MIB, Task

if TYPE_CHECKING:
    from grader.languages.hints import Hint

OUTPUT_FOLDER = "out"
EXECUTABLE = f"solution{system.executable_ending}"
# The magic bytes of a script, an ELF file and a Mach-O file.
EXECUTABLE_MAGIC = (b"#!", b"\x7fELF", b"\xcf\xfa\xed\xfe")
MAX_SOURCE_BYTES = 4 * MIB
MAX_OUTPUT_BYTES = MIB

Option = TypeVar("Option")
Result = TypeVar("Result")


class RuntimeChecks(Enum):
    """Which run-time checks, such as the sanitizers, are compiled into a program.

    FAULTS and STACK are used to find the line at which a failed solution goes wrong. The two DEBUG
    values are used for the --debug option.
    """

    FAULTS = "bad indexes, overflows and the like"
    STACK = "only stack overflow, so that stack frames keep their real size"
    DEBUG = "as FAULTS, with LOCAL defined instead of ONLINE_JUDGE"
    DEBUG_WITHOUT_SANITIZERS = "as DEBUG, but only the assertions of the C++ library"


DEBUG_CHECKS = (RuntimeChecks.DEBUG, RuntimeChecks.DEBUG_WITHOUT_SANITIZERS)


@frozen
class BuildInputs:
    """The input files of a build, keyed by their paths in the build folder."""

    main: str
    files: Mapping[str, bytes]
    display_name: str  # the main file's original name, for messages
    parts: tuple[str, ...] = ()  # the files that are compiled with the main file
    # The files that are placed beside the program when it runs.
    neighbours: Mapping[str, bytes] = field(default_factory=dict)
    executables: tuple[str, ...] = ()  # the neighbours that get the executable bit
    kit: Mapping[str, bytes] = field(default_factory=dict)  # such as grader.cpp and its header
    driver: str = ""  # the file of the kit that has the main program
    shared_files: Mapping[str, bytes] = field(default_factory=dict)  # as in `SolutionRules`
    checks: RuntimeChecks | None = None
    is_users: bool = False  # whether the program is a contestant's, and not the task's own
    # The original folder of the user's source. It is set only if the build may need files that were
    # not copied.
    source_folder: str = ""


@frozen
class BuildResult:
    """The facts about a finished build that are cached with it, such as the file to start.

    Fields without a comment mean the same as the fields of `Program` with the same names.
    """

    entry: str  # the executable, script or class to start
    language: str  # such as "C++ (gnu++20)"
    is_function: bool
    main: str  # the name that the user's file was built under
    notes: list[str]
    warnings: list[str]
    read_files: dict[str, str] = field(default_factory=dict)  # maps each outside path to its stamp


class CompilerOutput(Protocol):
    """The part of `Language` that a `Build` needs in order to interpret the compiler's output."""

    key: str
    fault_warnings: tuple[str, ...]
    out_of_memory: str

    def move_locations_to_line_start(self, output: str) -> str: ...


class Build:
    """One build in progress. It owns a sandbox folder with the sources, and runs commands there.

    Only the files in OUTPUT_FOLDER are kept afterwards. `precompiled` is the folder with a
    precompiled header, if one is available.
    """

    def __init__(
        self,
        language: CompilerOutput,
        sandbox: Sandbox,
        toolchain: Toolchain,
        sources: BuildInputs,
        task: Task,
        precompiled: Path | None = None,
    ) -> None:
        self.precompiled = precompiled
        self.folder = sandbox.folder
        self.toolchain = toolchain
        self.main = sources.main
        self.main_text = sources.files[sources.main]
        self.task = task
        self.strict = task.rules.strict
        self.files = sources.files
        self.parts = sources.parts
        self.neighbours = sources.neighbours
        self.kit = sources.kit
        self.driver = sources.driver
        self.checks = sources.checks
        self.is_debug = sources.checks in DEBUG_CHECKS
        self.defines_online_judge = bool(task.defines_online_judge) and not self.is_debug
        self.display_name = sources.display_name
        self.is_users = sources.is_users
        self.source_folder = sources.source_folder
        self.read_files: set[str] = set()  # the outside files and folders that the build read
        self.notes: list[str] = []
        self.warnings: list[str] = []
        # Nobody reads the hints about a task's own programs, or about a rebuild with checks.
        self.wants_hints = self.is_users and (self.is_debug or not self.checks)
        self._user_file_names = {sources.display_name, *sources.files}
        self._language = language
        self._sandbox = sandbox
        (self.folder / OUTPUT_FOLDER).mkdir()
        # Use the file system's clock, which may lag behind the system clock.
        self._started_ns = (self.folder / OUTPUT_FOLDER).stat().st_ctime_ns
        for name, text in sources.shared_files.items():
            self.write_file(os.path.join(os.path.dirname(sources.main), name), text)
        for name, text in sources.files.items():
            self.write_file(name, text)
        for name, text in sources.neighbours.items():
            self.write_file(f"{OUTPUT_FOLDER}/{name}", text)
        for name in sources.executables:
            (self.folder / OUTPUT_FOLDER / name).chmod(0o755)

    def write_file(self, name: str, text: bytes) -> None:
        (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        (self.folder / name).write_bytes(text)

    def replace_main_source(self, name: str, text: bytes) -> None:
        """Replace the main source file with a file called `name` that contains `text`."""
        (self.folder / self.main).unlink()
        self.write_file(name, text)
        self.main = name

    def report_cms_violation(self, fault: str, remedy: str) -> None:
        """Add a note that the IOI's judge, CMS, would reject the source because of `fault`.

        Under --strict, raise `CompileError` instead.
        """
        self.notes += cms_violation_notes(self.display_name, fault, remedy, self.task)

    def note_cms_difference(self, note: str) -> None:
        """Add a note that the solution would behave differently on CMS, the IOI's judge.

        The note is dropped if the task is for another judge, or if --strict already imitates CMS.
        """
        if self.task.rules.meant_for_cms and not self.strict:
            self.notes.append(note)

    @property
    def module_name(self) -> str:
        """The name by which the task's main program, such as grader.py, imports the solution."""
        stub = self.task.rules.stubs.get(Path(self.main).suffix)
        return Path(self.main).stem if stub and stub.is_included else self.task.name

    @property
    def stack_options(self) -> list[str]:
        """The linker options that set the stack size, if the system stores it in executables."""
        return system.stack_size_linker_options(self.task.limits.memory_bytes)

    def write_grader_files(self, folder: str = ".") -> None:
        """Write the task's files for solutions, such as grader.cpp and its header, to `folder`."""
        for name, text in self.kit.items():
            self.write_file(f"{folder}/{name}", text)

    def convert_main_to_utf8(self) -> bytes:
        """Return the main source as UTF-8. Some compilers reject other bytes, even in comments."""
        text = self.main_text.decode(errors="replace").encode()
        if text != self.main_text:
            self.report_cms_violation("the source is in a legacy encoding", "save it as UTF-8")
        return text

    @property
    def ignores_letter_case(self) -> bool:
        """Whether file names on this machine ignore letter case, as on Windows and macOS."""
        return (self.folder / OUTPUT_FOLDER.upper()).exists()

    def add_hints(self, hints: "Sequence[Hint]") -> None:
        """Add hints to the warnings, and drop the warnings about a format on a line with %I64d.

        A compiler takes %I64d for %d, so its warning would mislead.
        """
        lines = self.main_text.split(b"\n") if any("%I64" in hint.text for hint in hints) else []
        places = tuple(
            f"{self.display_name}:{number}:"
            for number, line in enumerate(lines, 1)
            if b"I64" in line
        )
        kept = [
            warning
            for warning in self.warnings
            if not (warning.startswith(places) and re.search("format|I64", warning))
        ]
        first = [hint.as_warning() for hint in hints if not hint.is_minor]
        self.warnings = [*first, *kept, *(hint.as_warning() for hint in hints if hint.is_minor)]

    def add_required_file_hints(self, code: str | None, *, is_function: bool) -> None:
        """Add hints if the task requires files that the program does not open.

        `code` is the main source after preprocessing, or None for a language without that step.
        """
        streams = self.task.streams
        has_unread_files = self.source_folder or (code is None and len(self.files) > 1)
        has_other_code = any([is_function, self.parts, self.kit, has_unread_files])
        if (streams.stdin and streams.stdout) or has_other_code or not self.wants_hints:
            return
        from grader.common.legacy_encodings import decode_source
        from grader.languages.file_hints import FileHints
        from grader.languages.literals import MAX_CODE_LENGTH

        text = re.sub(r"\r\n?", "\n", decode_source(self.main_text))
        if len(text) <= MAX_CODE_LENGTH:
            hints = FileHints(self.display_name, self._language.key, streams)
            self.add_hints(
                hints.for_required_files(code or text, text, ignores_case=self.ignores_letter_case)
            )

    def make_result(self, entry: str, language: str, *, is_function: bool = False) -> BuildResult:
        """Return the result of this build. `entry` is the executable, script or class to start."""
        if self.wants_hints and self._language.key not in ("c", "cpp"):  # those are preprocessed
            self.add_required_file_hints(None, is_function=is_function)
        warnings = self.warnings[:MAX_WARNINGS]
        stamps = stamp_files_read_by_build(sorted(self.read_files), self._started_ns)
        return BuildResult(entry, language, is_function, self.main, self.notes, warnings, stamps)

    def run_compiler(self, *argv: str) -> None:
        """Run a compiler on the user's files, and keep the warnings that suggest a bug."""
        self.warnings = fault_warnings(
            self.run_command(*argv), self._user_file_names, self._language.fault_warnings
        )

    def run_command(self, *argv: str, max_output_bytes: int = MAX_OUTPUT_BYTES) -> str:
        """Run a build command and return its output. If it fails, raise `CompileError`."""
        seconds, memory_bytes = self.task.limits.compile_seconds, self.task.limits.compile_bytes
        hard_limits = HardLimits(
            cpu_seconds=seconds,
            wall_seconds=2 * seconds,
            memory_bytes=memory_bytes,
            stack_bytes=choose_stack_limit_bytes(64 * MIB),
            file_bytes=256 * MIB,
            folder_bytes=1024 * MIB,
            tasks=1000,
            poll_seconds=0.1,  # measuring a compiler's memory every 5 ms costs a whole core
        )
        usage = self._sandbox.run(
            argv, hard_limits, Redirects(merge_stderr=True), self.toolchain.path
        )
        output = self._sandbox.read_stdout(max_output_bytes).decode(errors="replace").strip()
        output = self._language.move_locations_to_line_start(
            output.replace(f"{self.folder}{os.sep}", "")
        )
        built_as = rf"(?<![\w./-])(?:\.[/\\])?{re.escape(self.main)}(?=[:(\s]|$)"
        output = re.sub(built_as, lambda _: self.display_name, output)
        if usage.stopped_for:
            limit = {
                "cpu": f"the time limit of {seconds:g} s",
                "wall": f"the time limit of {seconds:g} s",
                "memory": f"the memory limit of {memory_bytes // MIB} MiB",
            }.get(usage.stopped_for, "the limit on files or processes")
            raise CompileLimitError(
                f"The build was stopped at {limit}.\n{output}".strip()[:MAX_MESSAGE_LENGTH],
                "leave large global arrays without initial values, or raise --compile-time-limit",
            )
        if usage.exit_code:
            raise_if_memory_ulimit_hit(output, [self._language.out_of_memory])
            raise CompileError(output or f"{argv[0]} failed with code {usage.exit_code}")
        return output


def read_source(path: Path) -> bytes:
    """Read a source file, without its byte order mark or trailing DOS end-of-file characters."""
    with path.open("rb") as file:
        text = file.read(MAX_SOURCE_BYTES + 1)
    if len(text) > MAX_SOURCE_BYTES:
        raise GraderError(
            f"{path.name} is over the source limit of {MAX_SOURCE_BYTES // MIB} MiB",
            "check that it is the right file, or shorten it",
        )
    return without_bom(text).rstrip(b"\x1a")


def read_companion_files(code: ProgramFiles, supplied: Collection[str]) -> dict[str, bytes]:
    """Read the files that accompany a program's main source, in its folder and in subfolders.

    Names in `supplied` are skipped, because the task provides its own files with those names.
    """
    return {
        name: path.read_bytes()
        for name, path in code.companions.items()
        if name not in supplied and name.partition("/")[0] != ".."
    }


def sanitize_stem(source: Path) -> str:
    """Return a file's stem with unsafe characters replaced: "my sol.cpp" gives "my_sol"."""
    return re.sub(r"^-|[^A-Za-z0-9_-]", "_", source.stem)[:100]


def try_options_until_one_builds(
    options: Iterable[Option], attempt: Callable[[Option], Result]
) -> tuple[Option, Result]:
    """Try a build with each option in turn, such as each C++ standard, until one succeeds.

    Return that option and the result of `attempt(option)`. If all fail, raise the first option's
    error. A `NoRetryCompileError` is raised at once, because no other option could help.
    """
    failures = []
    for option in options:
        try:
            return option, attempt(option)
        except NoRetryCompileError:
            raise
        except CompileError as failure:
            failures.append(failure)
    raise failures[0]
