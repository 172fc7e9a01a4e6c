"""The task as `grader` needs to know it."""

import marshal
import platform
from importlib import resources
from importlib.util import MAGIC_NUMBER
from pathlib import Path

from dreaming_cli import bundle
from dreaming_cli.input_files import INPUT_FILE
from grader.languages.program import Program
from grader.sandbox.runner import own_python
from grader.submissions.solutions import ReadySolution, Solution
from grader.task.programs import Streams
from grader.task.task import MIB, Case, Limits, Signature, Stub, Subtask, Task
from grader.tasktypes.batch import Batch

FORMAT = "Dreaming"
PYC_HEADER_BYTES = 16
LIMITS = Limits(cpu_seconds=1.0, memory_bytes=64 * MIB)
SUBTASKS = (
    Subtask(1, 14, condition="two paths, no lone billabong"),
    Subtask(2, 10, condition="two trees, N <= 100"),
    Subtask(3, 23, condition="two trees"),
    Subtask(4, 18, condition="at most one trail at each billabong"),
    Subtask(5, 12, condition="N <= 3,000"),
    Subtask(6, 23, condition="any input"),
)
DECLARATIONS = {
    ".c": "int travelTime(int N, int M, int L, int A[], int B[], int T[])",
    ".pas": "function travelTime(N, M, L : LongInt; var A, B, T : array of LongInt) : LongInt",
    ".py": "def travelTime(N, M, L, A, B, T)",
}


def resource(name: str) -> bytes:
    return (resources.files("dreaming_cli.task") / "resources" / name).read_bytes()


def make_task(cases: tuple[Case, ...] = ()) -> Task:
    headers = dict.fromkeys(("dreaming.h", "grader.h"), resource("dreaming.h"))

    def stub(suffix: str, written_as: str, **others: bytes) -> Stub:
        return Stub(
            f"grader{suffix}", {f"grader{suffix}": resource(f"grader{written_as}")} | others
        )

    return Task(
        name="dreaming",
        title="Dreaming",
        format=FORMAT,
        type=Batch(),
        limits=LIMITS,
        subtasks=SUBTASKS,
        cases=cases,
        streams=Streams(
            (INPUT_FILE, "dreaming.inp", "DREAMING.IN", "DREAMING.INP"), "dreaming.out"
        ),
        stubs={
            ".c": stub(".c", ".c", **headers),
            ".cpp": stub(".cpp", ".c", **headers),
            ".pas": stub(".pas", ".pas"),
            ".py": stub(".py", ".py"),
        },
        signature=Signature("travelTime", 6, "dreaming.h", DECLARATIONS),
    )


def built_in_solution(scratch: Path) -> Solution:
    """Our own solver, in the form that `dreaming bundle` writes."""
    script = scratch / "solver" / "solver.pyc"  # compiled once, as CMS does with Python
    script.parent.mkdir()
    code = compile(bundle.solver_program(), "solver.py", "exec")
    script.write_bytes(MAGIC_NUMBER.ljust(PYC_HEADER_BYTES, b"\0") + marshal.dumps(code))
    python, needs = own_python()
    argv = (python, "-I", "-S", "-B", str(script))
    toolchain = f"Python {platform.python_version()}"
    program = Program(argv, (str(script), *needs), language="Python", toolchain=toolchain)
    return ReadySolution("built-in", program)
