"""Builds Pascal with Free Pascal: a whole program, or a unit that the task's grader calls."""

import os
import re
from collections.abc import Collection
from dataclasses import replace
from functools import cache, partial
from typing import ClassVar

from grader.common.errors import CompileError
from grader.common.fingerprints import list_file_sizes_and_times
from grader.common.frozen import frozen
from grader.languages.build_folder import (
    EXECUTABLE,
    OUTPUT_FOLDER,
    Build,
    BuildResult,
    RuntimeChecks,
    read_source,
    try_options_until_one_builds,
)
from grader.languages.compiler_messages import MISSING_MODULE_ADVICE
from grader.languages.language import Language
from grader.languages.leniency import ONLINE_JUDGE_NOTE
from grader.languages.mistakes import Mistake
from grader.languages.outline import SourceOutline
from grader.languages.toolchains import (
    Toolchain,
    find_binutils,
    find_tool,
    make_toolchain,
    query_tool,
)
from grader.languages.traces import CrashReport, describe_stack_overflow, find_frames, reword_report
from grader.system.host import system
from grader.task.programs import ProgramFiles
from grader.task.task import Task

# -gl adds line numbers to runtime errors, so the executable is not stripped.
FLAGS = ("-dEVAL", "-O2", "-XS", "-gl", "-l-", "-v0ew")
# Free Pascal's stack check assumes 4 MiB. This unit tells it the real size of the stack.
STACK_SIZE_UNIT = b"""unit wholestack;
interface
implementation
uses BaseUnix;
var limit: TRLimit;
initialization
  if FpGetRLimit(RLIMIT_STACK, @limit) = 0 then
    StackBottom := StackBottom + StackLength - limit.rlim_cur div 8 * 7;
end.
"""
FAULT_FLAGS = ("-O-", "-Cr", "-Co", "-Sa")
CHECK_FLAGS = {
    None: (),
    RuntimeChecks.STACK: ("-Ct", "-OoNOSTACKFRAME", "-Fawholestack"),
    RuntimeChecks.FAULTS: FAULT_FLAGS,
    RuntimeChecks.DEBUG: (*FAULT_FLAGS, "-dLOCAL"),
}
COMMENT = rb"(?s)\{.*?(?:\}|\Z)|\(\*.*?(?:\*\)|\Z)|//[^\r\n]*"
MODE_DIRECTIVE = rb"(?i)(\{|\(\*)\$mode +(objfpc|delphi)"
USER_CONFIG = "~/.fpc.cfg"
RUNTIME_ERRORS = {
    2: "file not found",
    3: "path not found",
    5: "file access denied",
    6: "invalid file handle",
    100: "read past the end of a file",
    101: "disk write error",
    102: "file not assigned",
    103: "file not open",
    104: "file not open for input",
    105: "file not open for output",
    106: "invalid numeric format",
    200: "division by zero",
    201: "range check error",
    202: "stack overflow",
    203: "heap overflow",
    204: "invalid pointer operation",
    205: "floating-point overflow",
    206: "floating-point underflow",
    207: "invalid floating-point operation",
    208: "floating-point division by zero",
    210: "object not initialized",
    211: "call to an abstract method",
    214: "bus error",
    215: "arithmetic overflow",
    216: "invalid memory access",
    217: "unhandled exception",
    219: "invalid typecast",
    227: "assertion failed",
}
CHECK_WORDINGS = {
    r"Runtime error 201 |ERangeError": "an index or a value is outside its range",
    r"Runtime error 215 |EIntOverflow": "a result overflows its integer type",
}
STACK_FRAME = r"^  \$(?:\w+ +(?P<function>\w+), *|.*) line (?P<line>\d{1,9}) of (?P<file>.+)"


@frozen
class Dialect:
    """A Free Pascal compiler mode, and the flags that select it."""

    mode: str
    flags: tuple[str, ...]


FPC = Dialect("fpc", ())
DELPHI = Dialect("delphi", ("-Mdelphi",))
DIALECTS = {".dpr": DELPHI, ".lpr": Dialect("objfpc", ("-Mobjfpc", "-Scgh"))}  # as in Lazarus


class Pascal(Language):
    name = "Pascal"
    key, lexer = "pascal", "delphi"
    template = "begin\nend.\n"
    debug_command = "fpc -gl {main} && ./{stem}"
    commands = ("fpc",)
    has_checks = True
    debug_summary = (
        "range checks, overflow checks and assertions are on, and LOCAL is defined instead of"
        " ONLINE_JUDGE"
    )
    source_pattern = rb"(?is)\bbegin\b.*\bend\.\s*$"
    build_files = r".*\.(ppu|or|dcu|compiled|lpi|lps|dproj)"
    stub_endings = ("lib.pas",)
    kattis_drivers = ("main.pas",)
    fault_warnings = (
        r"Function result does not seem to be set",
        r"range check error",
        r"Warning: .* does not seem to be initialized",
    )
    error_advice: ClassVar = {r"Can't find unit|Cannot open include file": MISSING_MODULE_ADVICE}
    mistakes: ClassVar = {
        Mistake.BAD_SIZE: r"heap overflow|EOutOfMem",
        Mistake.BAD_READ: r"invalid numeric|invalid input|past the end",
        Mistake.BAD_INDEX: r"access viol",
    }
    out_of_memory = r"EOutOfMemory|Runtime error 203"

    def find_toolchain(self, task: Task) -> Toolchain:
        return _make_fpc_toolchain(find_tool("fpc", "fp-compiler"))

    def outline_source(self, code: ProgramFiles, supplied: Collection[str]) -> SourceOutline:
        text = re.sub(COMMENT, b" ", read_source(code.main)).decode(errors="replace").lower()
        unit = re.match(r"\s*unit\s+(\w+)", text)
        return SourceOutline(
            has_main=not unit,
            functions=set(re.findall(r"\b(?:function|procedure)\s+(\w+)", text)),
            provides={unit[1]} if unit else set(),
            needs=set(re.findall(r"\w+", " ".join(re.findall(r"\buses\b[^;]*", text)))),
        )

    def compile_program(self, build: Build) -> BuildResult:
        code = re.sub(COMMENT, b" ", build.main_text)
        is_unit = bool(re.match(rb"\s*unit\s", code, re.IGNORECASE))
        suffix = os.path.splitext(build.display_name)[1].lower()
        dialect = FPC if build.strict else DIALECTS.get(suffix, FPC)
        text = (
            _without_delphi_boilerplate(build.main_text) if dialect is DELPHI else build.main_text
        )
        # fpc finds units by file name, so a program called math.pas would shadow the unit math.
        build.replace_main_source(f"{build.module_name}.pas" if is_unit else "program.pas", text)
        build.write_grader_files()
        if build.checks is RuntimeChecks.STACK:
            build.write_file("wholestack.pas", STACK_SIZE_UNIT)
        if build.driver and not (is_unit or build.task.rules.signature):
            raise CompileError(
                f"{build.display_name}: error: the task needs a unit, but this is a program",
                _advise_writing_unit(build),
            )
        attempt = partial(
            _run_compiler, build, build.driver if is_unit and build.driver else build.main
        )
        dialect, _ = try_options_until_one_builds(dict.fromkeys([dialect, FPC]), attempt)

        is_guarded = re.search(rb"(?i)\$(if|else)[^}\n]*\bONLINE_JUDGE\b", text)
        if is_guarded and build.defines_online_judge:
            build.note_cms_difference(ONLINE_JUDGE_NOTE)
        if not re.search(MODE_DIRECTIVE, text):
            if dialect is FPC:
                _warn_of_short_integers(build, text)
            else:
                build.note_cms_difference(
                    f"Built in {dialect.mode} mode because of the file's extension. In CMS,"
                    f" Integer would have only 16 bits; add {{$mode {dialect.mode}}}."
                )
        return build.make_result(EXECUTABLE, self.name, is_function=is_unit)

    def read_trace(self, stderr: str) -> CrashReport | None:
        frames = find_frames(STACK_FRAME, stderr)
        if exception := re.search(r"An unhandled exception occurred at \$\w+ ?:\n(.*)", stderr):
            return CrashReport(exception[1], frames)
        if error := re.search(r"Runtime error (\d{1,3}) at \$", stderr):
            words = RUNTIME_ERRORS.get(int(error[1]))
            return CrashReport(
                f"runtime error {error[1]}" + (f", {words}" if words else ""), frames
            )
        return None

    def parse_debug_crash_report(self, stderr: str) -> CrashReport | None:
        if re.search(r"Runtime error 202 |EStackOverflow", stderr):
            return describe_stack_overflow(find_frames(STACK_FRAME, stderr))
        trace = self.read_trace(stderr)
        return trace and CrashReport(
            reword_report(CHECK_WORDINGS, stderr) or trace.description, trace.frames
        )


def _run_compiler(build: Build, main: str, dialect: Dialect) -> None:
    config = os.path.expanduser(USER_CONFIG)
    command = [build.toolchain.executable]
    command += ["-n", f"@{config}"] if config in build.toolchain.visible else []
    command += ["-dONLINE_JUDGE"] if build.defines_online_judge else []
    command += [*FLAGS, *CHECK_FLAGS[build.checks], *dialect.flags]
    command += system.pascal_stack_size_options(build.task.limits.memory_bytes)
    try:
        build.run_compiler(*command, "-FU.", f"-o{OUTPUT_FOLDER}/{EXECUTABLE}", main)
    except CompileError as failure:
        driver_error = rf"(?m)^{re.escape(main)}\(.* Error|Illegal unit name"
        if main == build.driver and re.search(driver_error, str(failure)):
            failure.advice = _advise_writing_unit(build)
        raise


def _advise_writing_unit(build: Build) -> str:
    signature = build.task.rules.signature
    heading = signature.declarations[".pas"] if signature else "the task's functions"
    return f"write unit {build.task.name}, with {heading} in its interface"


def _without_delphi_boilerplate(text: bytes) -> bytes:
    """Remove {$R *.res} and the "System." in unit names, which Delphi adds and fpc rejects."""
    text = re.sub(rb"(?i)\{\$R +\*\.res *\}", b"", text)
    return re.sub(
        rb"(?is)\buses\b.*?;", lambda uses: re.sub(rb"(?i)\bSystem\.", b"", uses[0]), text
    )


def _warn_of_short_integers(build: Build, text: bytes) -> None:
    """Warn if the program uses Integer, which has only 16 bits in Free Pascal's default mode."""
    code = re.sub(COMMENT, lambda comment: b"\n" * comment[0].count(b"\n"), text)
    use = re.search(rb"(?i)\binteger\b(\s*=)?", code)
    if use and not use[1]:  # unless the program defines its own Integer type
        line = code.count(b"\n", 0, use.start()) + 1
        build.warnings.insert(
            0, f"{build.display_name}:{line}: Integer ends at 32767, here and in CMS; use LongInt"
        )


@cache
def _make_fpc_toolchain(executable: str) -> Toolchain:
    backend = query_tool(executable, "-PB")
    # An installation in the home folder keeps its unit paths in ~/.fpc.cfg.
    config = os.path.expanduser(USER_CONFIG)
    needs = [config] if os.path.isfile(config) else []
    subtools = [backend] if os.path.isabs(backend) else []
    toolchain = make_toolchain(
        executable, query_tool(executable, "-iW"), [*subtools, *find_binutils()], needs
    )
    settings = [list_file_sizes_and_times(path) for path in (*needs, "/etc/fpc.cfg")]
    return replace(toolchain, identity=f"{toolchain.identity} {settings}")
