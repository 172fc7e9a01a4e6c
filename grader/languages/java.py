"""Builds and runs Java: a whole program, or a class that the task's grader calls.

The task's memory limit is applied to the JVM's heap.
"""

import os
import re
from collections.abc import Collection
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import ClassVar

from grader.common.errors import CompileError, GraderError
from grader.languages.build_folder import (
    OUTPUT_FOLDER,
    Build,
    BuildInputs,
    BuildResult,
    read_source,
    sanitize_stem,
)
from grader.languages.compiler_messages import MISSING_MAIN_ADVICE
from grader.languages.executable import RUNTIME_OVERHEAD_BYTES, Program
from grader.languages.language import Language, OutputKind
from grader.languages.leniency import ONLINE_JUDGE_NOTE
from grader.languages.mistakes import Mistake
from grader.languages.outline import (
    COMMENT_OR_LITERAL,
    SourceOutline,
    strip_brace_contents,
    without_comments,
)
from grader.languages.toolchains import (
    Toolchain,
    command_name,
    find_tool,
    make_toolchain,
    query_tool,
)
from grader.languages.traces import CrashReport, find_frames
from grader.sandbox.ulimits import append_memory_ulimit_hint, choose_stack_limit_bytes
from grader.system.host import system
from grader.system.measurement import Measurement
from grader.task.programs import ProgramFiles
from grader.task.task import MIB, Task

# By default a JVM reserves over a GiB for classes and code, and a quarter of memory for its heap.
SMALL_JVM_FLAGS = ("-XX:CompressedClassSpaceSize=64m", "-XX:ReservedCodeCacheSize=64m")
SMALL_TOOL_JVM_FLAGS = (*SMALL_JVM_FLAGS, "-Xmx512m", "-XX:+UseSerialGC")
JVM_FLAGS = ("-XX:-UsePerfData", "-XX:ActiveProcessorCount=1", "-Dfile.encoding=UTF-8")
# The optimising JIT compiler adds up to half a second to a typical solution's CPU time, which pays
# off only in longer runs. docs/performance.md has the figures.
QUICK_JIT = "-XX:TieredStopAtLevel=1"
OPTIMISING_JIT_SECONDS = 2
ONLINE_JUDGE_FLAG = "-DONLINE_JUDGE=true"
TOOL_FLAGS = tuple(f"-J{flag}" for flag in (*JVM_FLAGS, *SMALL_TOOL_JVM_FLAGS, QUICK_JIT))
HEAP_EXHAUSTED = (3, b"Terminating due to java.lang.OutOfMemoryError")
JVM_DID_NOT_START = (
    r"(?m)^Error occurred during initialization of VM\n(.*)"
    r"|^# (There is insufficient memory for the Java Runtime)"
    r"|^Error: (Could not create the Java Virtual Machine)"
)
MIN_HEAP_BYTES = 4 * MIB
MAX_STACK_BYTES = 1024 * MIB
PUBLIC_TYPE = (
    r"\bpublic\s+(?:(?:final|abstract|strictfp|sealed)\s+)*"
    r"(?:class|interface|enum|record)\s+([^\s{<(/\0]{1,200})"
)
TYPE_NAME = r"\b(?:class|interface|enum|record)\s+(\w+)"
METHOD_NAME = r"\b(\w+)\s*\([^(){};]*\)[\w\s,]{0,200}\{"
CLASS_USE = r"\b(?:new|extends)\s+(\w+)|\b(\w+)\.(?!length\b)"
# Matches a class that has a main method, in the output of javap.
TYPE_WITH_MAIN = (
    r"(?m)^[\w ]*?\b(?:class|interface) ([^\s<]+).*\{\n(?: .*\n)*?"
    r" .*\bvoid main\((java\.lang\.String(?:\[\]|\.\.\.))?\)"
)
EXCEPTION_HEADING = (
    r'(?m)^(?:Exception in thread "(?P<thread>.*?)" |Caused by: |(?=.*\n\tat ))(?P<what>\S.*)'
)
USER_FRAME = r"^\tat (?!(?:java|jdk|sun)\.)\S+\((?P<file>.+):(?P<line>\d{1,9})\)"


class Java(Language):
    name = "Java"
    key = lexer = "java"
    template = "class Main {\n    public static void main(String[] arguments) {\n    }\n}\n"
    debug_command = "java {main}"
    commands = ("javac",)
    output_kind = OutputKind.BYTECODE
    debug_summary = "assertions are on, and the property LOCAL is set instead of ONLINE_JUDGE"
    has_parts = True
    source_pattern = rb"\bstatic\s+void\s+main\s*\("
    build_files = r".*\.(class|iml)"
    kattis_drivers = ("main.java",)
    error_advice: ClassVar = {
        r"error: package \S+ does not exist": (
            "remove that import: only the standard library is available"
        )
    }
    mistakes: ClassVar = {
        Mistake.MISSING_FILE: r"NoSuchFile",
        Mistake.BAD_SIZE: r"OutOfMemoryError|NegativeArray",
        Mistake.BAD_READ: r"NoSuchElement|NumberFormat|InputMismatch",
        Mistake.UNSET_VALUE: r"NullPointer",
    }
    out_of_memory = (
        r"unable to create (new )?native thread|insufficient memory"
        r"|Could not (reserve|allocate) \w+"
    )

    def find_toolchain(self, task: Task) -> Toolchain:
        return make_java_toolchain(find_tool("javac", "default-jdk-headless"))

    def outline_source(self, code: ProgramFiles, supplied: Collection[str]) -> SourceOutline:
        text = without_comments(read_source(code.main))
        has_main = bool(re.search(r"\bvoid\s+main\s*\(", text))
        types = set(re.findall(TYPE_NAME, strip_brace_contents(text)))
        # A file with its own main is linked to another file only if that clearly uses its class.
        if has_main:
            types = {f"class {_find_public_type_name(text) or code.main.stem}"}
        defined_types = set(re.findall(TYPE_NAME, text))
        used_classes = {"".join(groups) for groups in re.findall(CLASS_USE, text)} - defined_types
        needs = {
            *re.findall(r"\w+", text),
            *(f"class {name}" for name in used_classes),
        } - defined_types
        return SourceOutline(has_main, set(re.findall(METHOD_NAME, text)), types, needs)

    def read_sources(self, code: ProgramFiles, supplied: Collection[str]) -> BuildInputs:
        sources, parts = super().read_sources(code, supplied), {}
        for number, name in enumerate(code.parts):
            text = read_source(code.companions[name]).decode(errors="replace")
            file_name = f"{_find_public_type_name(text) or sanitize_stem(Path(name))}.java"
            # One folder each, since packages may repeat a class name.
            if file_name not in supplied:
                parts[f"part-{number}/{file_name}"] = text.encode()
        files = {name: text for name, text in sources.files.items() if name not in code.parts}
        main = {sources.main: sources.files[sources.main]}
        return replace(sources, files=files | parts | main, parts=tuple(parts))

    def compile_program(self, build: Build) -> BuildResult:
        text = build.convert_main_to_utf8()
        # javac insists that a public class is in a file of its own name.
        stem = _find_public_type_name(text.decode()) or Path(build.main).stem
        build.replace_main_source(f"{stem}.java", text)
        javac = build.toolchain.executable
        build.write_grader_files()
        names = {build.main, *build.parts, *build.kit}
        files = [f"./{name}" for name in names if name.endswith(".java")]
        build.run_command(
            javac, *TOOL_FLAGS, "-encoding", "UTF-8", "-d", OUTPUT_FOLDER, *sorted(files)
        )
        stem = Path(build.driver).stem or stem

        classes = sorted(map(str, (build.folder / OUTPUT_FOLDER).rglob("*.class")))
        javap = _get_jdk_tool_path(build.toolchain, "javap")
        listing = (
            build.run_command(javap, *TOOL_FLAGS, *classes, max_output_bytes=16 * MIB)
            if classes
            else ""
        )
        candidates = re.findall(TYPE_WITH_MAIN, listing)
        if not candidates:
            raise CompileError(
                "Found no class with public static void main(String[]).", MISSING_MAIN_ADVICE
            )

        is_guarded = '"ONLINE_JUDGE"' in COMMENT_OR_LITERAL.findall(text.decode())
        if is_guarded and build.defines_online_judge:
            build.note_cms_difference(ONLINE_JUDGE_NOTE)

        def main_class_rank(candidate: tuple[str, str]) -> tuple[bool, ...]:
            name, parameter = candidate[0].rpartition(".")[2], candidate[1]
            return not parameter, name != stem, name != "Main", "$" in name

        entry = min(candidates, key=main_class_rank)[0]
        return build.make_result(entry, self.name, is_function=bool(build.driver))

    def describe_built_program(
        self, toolchain: Toolchain, folder: Path, entry: str, task: Task
    ) -> Program:
        limits = task.limits
        heap = max(limits.memory_bytes, MIN_HEAP_BYTES) // 1024
        # Make the stack so large that runaway recursion hits the memory limit first, if the JVM
        # allows.
        large_stack = choose_stack_limit_bytes(
            heap * 1024, 2 * heap * 1024 + RUNTIME_OVERHEAD_BYTES
        )
        stack = min(large_stack, MAX_STACK_BYTES) // 1024
        argv = (
            _get_jdk_tool_path(toolchain, "java"),
            *JVM_FLAGS,
            *SMALL_JVM_FLAGS,
            QUICK_JIT,
            *([ONLINE_JUDGE_FLAG] if task.defines_online_judge else []),
            *("-Deval=true", "-XX:+ExitOnOutOfMemoryError", "-XX:+DisplayVMOutputToStderr"),
            # G1 lets one array fill the heap; the serial collector keeps a third of it back.
            *("-XX:+UseG1GC", f"-Xms{heap}k", f"-Xmx{heap}k"),
            *(f"-Xss{stack}k", "-cp", str(folder), entry),
        )
        note = "For Java the memory limit applies to the heap. The memory shown includes the JVM."
        notes = () if task.rules.strict else (note,)
        visible = (str(folder), *toolchain.visible)
        return Program(
            argv,
            visible,
            notes=notes,
            heap_exhausted=HEAP_EXHAUSTED,
            needs_threads=True,
            short_run_flag=(QUICK_JIT, OPTIMISING_JIT_SECONDS),
        ).tune_for_time_limit(limits.cpu_seconds)

    def with_debug_options(self, program: Program) -> Program:
        java, *arguments = (word for word in program.argv if word != ONLINE_JUDGE_FLAG)
        return replace(program, argv=(java, "-ea", "-DLOCAL=true", *arguments))

    def make_interpreter_program(self, executable: str) -> Program | None:
        if command_name(executable) != "java":
            return None
        return replace(make_java_toolchain(executable).as_program(), needs_threads=True)

    def move_locations_to_line_start(self, output: str) -> str:
        return re.sub(r"(?m)^\.[/\\]part-\d+[/\\]", "", output)

    def advise_on_compile_error(self, message: str, source: Path) -> str:
        missing = re.match(r".*cannot find symbol\n.*\n.*\n *symbol: +\w+ (\w{1,100})\n", message)
        if missing and source.with_name(f"{missing[1]}.java").is_file():
            return f"grade the whole folder, or paste in {missing[1]}.java without `public`"
        return super().advise_on_compile_error(message, source)

    def read_trace(self, stderr: str) -> CrashReport | None:
        headings = [
            heading
            for heading in re.finditer(EXCEPTION_HEADING, stderr)
            if re.match(r"[\w$]+(\.[\w$]+)*(:|$)", heading["what"])
        ]
        if not (headings and ("\n\tat " in stderr or headings[-1]["thread"])):
            return None
        # A "Caused by" section omits the frames that it shares with the exception above it.
        frames = find_frames(USER_FRAME, stderr[headings[-1].end() :]) or find_frames(
            USER_FRAME, stderr
        )
        description = headings[-1]["what"]
        if any(heading["thread"] not in (None, "main") for heading in headings):
            description += ", in a thread"
        return CrashReport(description, frames)

    def raise_if_machine_fault(self, usage: Measurement, output: str) -> None:
        if usage.exit_code == 1 and (failure := re.search(JVM_DID_NOT_START, output)):
            cause = next(filter(None, failure.groups()), "no cause given")
            raise GraderError(append_memory_ulimit_hint(f"the JVM cannot run: {cause}"))


@cache
def make_java_toolchain(executable: str) -> Toolchain:
    """Return the toolchain for `java` or `javac`, using the real executable in the Java home."""
    name = command_name(executable)
    jvm_prefix = "-J" if name == "javac" else ""
    flags = (*SMALL_TOOL_JVM_FLAGS, "-XshowSettings:properties", "-version")
    settings = query_tool(executable, *(jvm_prefix + flag for flag in flags))
    properties = dict(re.findall(r"(?m)^\s*java\.(home|runtime\.version) = (.*)$", settings))
    if len(properties) < 2:
        raise GraderError(f"{executable} does not seem to be Java", "check your Java installation")
    home = properties["home"].removesuffix(f"{os.sep}jre") if jvm_prefix else properties["home"]
    real = os.path.join(home, "bin", name + system.executable_ending)
    return make_toolchain(real, properties["runtime.version"], name="Java")


def _get_jdk_tool_path(toolchain: Toolchain, name: str) -> str:
    return os.path.join(os.path.dirname(toolchain.executable), name + system.executable_ending)


def _find_public_type_name(text: str) -> str | None:
    """Return the name of the source's top-level public class or interface, or None."""
    code = COMMENT_OR_LITERAL.sub(" ", text)
    for match in re.finditer(PUBLIC_TYPE, code):
        if code.count("{", 0, match.start()) == code.count("}", 0, match.start()):
            return match[1]
    return None
