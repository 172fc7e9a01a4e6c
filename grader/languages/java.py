"""Java, whole or as a class for the task's driver. The memory limit applies to its heap."""

import os
import re
from pathlib import Path

from grader.errors import CompileError
from grader.languages.base import OUTPUT_FOLDER, Build, Built, Language
from grader.languages.leniency import ONLINE_JUDGE_NOTE
from grader.languages.program import RUNTIME_OVERHEAD_BYTES, Program
from grader.languages.toolchains import (
    SMALL_JVM,
    SMALL_JVM_TOOL,
    Toolchain,
    find_tool,
    java_toolchain,
)
from grader.sandbox.ulimits import stack_bytes
from grader.task.task import MIB, Task

JVM_FLAGS = ("-XX:-UsePerfData", "-XX:ActiveProcessorCount=1", "-Dfile.encoding=UTF-8")
# The optimising compiler's own thread takes about half a second of a typical solution's CPU
# time, and repays that only in a longer run. docs/performance.md has the figures.
QUICK_JIT = "-XX:TieredStopAtLevel=1"
OPTIMISING_JIT_SECONDS = 2
TOOL_FLAGS = tuple(f"-J{flag}" for flag in (*JVM_FLAGS, *SMALL_JVM_TOOL, QUICK_JIT))
HEAP_EXHAUSTED = (3, b"Terminating due to java.lang.OutOfMemoryError")
MIN_HEAP_BYTES = 4 * MIB
MAX_STACK_BYTES = 1024 * MIB
COMMENT_OR_LITERAL = re.compile(
    r'//[^\r\n]*|/\*.*?\*/|""".*?"""|"(?:\\.|[^"\\\n])*"|' r"'(?:\\.|[^'\\\n])*'", re.DOTALL
)
PUBLIC_TYPE = re.compile(
    r"\bpublic\s+(?:(?:final|abstract|strictfp|sealed)\s+)*"
    r"(?:class|interface|enum|record)\s+([^\s{<(/]+)"
)
# In javap's listing: a type's name, and a main method further down in its body.
TYPE_WITH_MAIN = re.compile(
    r"(?m)^[\w ]*?\b(?:class|interface) ([^\s<]+).*\{\n(?: .*\n)*?"
    r" .*\bvoid main\((java\.lang\.String(?:\[\]|\.\.\.))?\)"
)


class Java(Language):
    name = "Java"
    suffixes = (".java",)
    empty_program = b"class Empty { public static void main(String[] arguments) {} }\n"
    makes_executables = False

    def toolchain(self, task: Task) -> Toolchain:
        return java_toolchain(find_tool("javac", "default-jdk-headless"))

    def compile(self, build: Build) -> Built:
        text = build.main_as_utf8()
        # javac insists that a public class is in a file of its own name.
        stem = _public_type(text.decode()) or Path(build.main).stem
        build.move_main(f"{stem}.java", text)
        javac = build.toolchain.executable
        build.write_kit()
        files = [f"./{name}" for name in {build.main, *build.kit} if name.endswith(".java")]
        build.run(javac, *TOOL_FLAGS, "-encoding", "UTF-8", "-d", OUTPUT_FOLDER, *sorted(files))
        stem = Path(build.driver).stem or stem

        classes = sorted(map(str, (build.folder / OUTPUT_FOLDER).rglob("*.class")))
        javap = _sibling(build.toolchain, "javap")
        listing = build.run(javap, *TOOL_FLAGS, *classes, most=16 * MIB) if classes else ""
        candidates = TYPE_WITH_MAIN.findall(listing)
        if not candidates:
            raise CompileError(
                "Found no class with public static void main(String[]).",
                "add a main that reads the input and prints the answer",
            )

        if '"ONLINE_JUDGE"' in COMMENT_OR_LITERAL.findall(text.decode()):
            build.note_on_cms(ONLINE_JUDGE_NOTE)

        def rank(candidate: tuple[str, str]) -> tuple[bool, ...]:
            name, parameter = candidate[0].rpartition(".")[2], candidate[1]
            return not parameter, name != stem, name != "Main", "$" in name

        entry = min(candidates, key=rank)[0]
        return build.finish(entry, self.name, is_function=bool(build.driver))

    def program(self, toolchain: Toolchain, folder: Path, entry: str, task: Task) -> Program:
        limits = task.limits
        heap = max(limits.memory_bytes, MIN_HEAP_BYTES) // 1024
        # So large that the memory watch stops a runaway first, as far as the JVM allows that.
        roomy = stack_bytes(heap * 1024, 2 * heap * 1024 + RUNTIME_OVERHEAD_BYTES)
        stack = min(roomy, MAX_STACK_BYTES) // 1024
        argv = (
            _sibling(toolchain, "java"),
            *JVM_FLAGS,
            *SMALL_JVM,
            *[QUICK_JIT] * (limits.cpu_seconds < OPTIMISING_JIT_SECONDS),
            *["-DONLINE_JUDGE=true"] * (not task.strict),
            *("-Deval=true", "-XX:+ExitOnOutOfMemoryError", "-XX:+DisplayVMOutputToStderr"),
            # G1 lets one array fill the heap; the serial collector keeps a third of it back.
            *("-XX:+UseG1GC", f"-Xms{heap}k", f"-Xmx{heap}k"),
            *(f"-Xss{stack}k", "-cp", str(folder), entry),
        )
        note = "For Java the memory limit applies to the heap; the figures include the JVM."
        notes = () if task.strict else (note,)
        visible = (str(folder), *toolchain.visible)
        return Program(
            argv, visible, notes=notes, heap_exhausted=HEAP_EXHAUSTED, needs_threads=True
        )


def _sibling(toolchain: Toolchain, name: str) -> str:
    return os.path.join(os.path.dirname(toolchain.executable), name)


def _public_type(text: str) -> str | None:
    code = COMMENT_OR_LITERAL.sub(" ", text)
    for match in PUBLIC_TYPE.finditer(code):
        if code.count("{", 0, match.start()) == code.count("}", 0, match.start()):
            return match[1]
    return None
