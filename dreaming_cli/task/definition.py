"""Describes Dreaming as a `Task` for the grader, and generates its built-in test cases."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from dreaming_cli import single_file
from dreaming_cli.input_files import INPUT_FILE
from dreaming_cli.problem import Problem
from dreaming_cli.solver import solve_to_answer_bytes
from dreaming_cli.task.input_check import make_validator
from dreaming_cli.task.parsed_input import input_bytes_to_forest, problem_to_input_bytes
from grader.common.cache import Cache, CacheLease, cache_key
from grader.common.progress import Progress
from grader.common.text import natural_sort_key
from grader.task.programs import SolutionIO
from grader.task.score_rules import Subtask
from grader.task.task import MIB, GraderFiles, Limits, Provenance, Signature, SolutionRules, Task
from grader.task.toolkit import Generator, ReferenceSolver, Shrinker, Toolkit
from grader.tasktypes.task_type import Batch

FORMAT = "Dreaming"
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


def read_resource(name: str) -> bytes:
    return (Path(__file__).parent / "resources" / name).read_bytes()


def make_task() -> Task:
    """Return the `Task` with Dreaming's limits, subtasks and rules, but with no test cases yet."""
    headers = dict.fromkeys(("dreaming.h", "grader.h"), read_resource("dreaming.h"))

    def stub(suffix: str, resource_suffix: str, **extra_files: bytes) -> GraderFiles:
        return GraderFiles(
            f"grader{suffix}",
            {f"grader{suffix}": read_resource(f"grader{resource_suffix}")} | extra_files,
        )

    return Task(
        name="dreaming",
        type=Batch(),
        limits=LIMITS,
        subtasks=SUBTASKS,
        streams=SolutionIO(
            (INPUT_FILE, "dreaming.inp", "DREAMING.IN", "DREAMING.INP"), "dreaming.out"
        ),
        provenance=Provenance(title="Dreaming", format=FORMAT),
        rules=SolutionRules(
            stubs={
                ".c": stub(".c", ".c", **headers),
                ".cpp": stub(".cpp", ".c", **headers),
                ".pas": stub(".pas", ".pas"),
                ".py": stub(".py", ".py"),
            },
            signature=Signature("travelTime", 6, "dreaming.h", DECLARATIONS),
        ),
        toolkit=Toolkit(
            validator=make_validator(),
            reference=ReferenceSolver(
                lambda text: solve_to_answer_bytes(input_bytes_to_forest(text)),
                single_file.build_solver_script,
            ),
            generator=Generator(_generate_random_inputs, _input_generators_by_case_name, "sample"),
            load_shrinker=_load_shrinker,
            draw=_draw_input,
            example_bytes=1 << 16,  # enough, because a small case catches nearly every mistake
            last_subtask_is_loosest=True,
            names_are_spoilers=True,
        ),
    )


# These functions import their modules lazily, because grading does not need them.
def _load_shrinker() -> Shrinker:
    from dreaming_cli.task.forest_steps import SHRINKER

    return SHRINKER


def _draw_input(text: bytes) -> str:
    from dreaming_cli.task.svg import draw_forest_as_svg

    return draw_forest_as_svg(text)


def _generate_random_inputs(seed: int, subtask: int) -> Iterator[bytes]:
    from dreaming_cli.task.generation.stream import generate_stress_inputs

    return map(problem_to_input_bytes, generate_stress_inputs(seed, subtask))


def _input_generators_by_case_name() -> dict[str, Callable[[], bytes]]:
    from dreaming_cli.task.generation.testdata import case_generators_by_name

    makers = {
        name: partial(_generate_input_bytes, recipe)
        for name, recipe in case_generators_by_name().items()
    }
    ordered = enumerate(sorted(makers, key=natural_sort_key), 1)
    return {
        **makers,
        **{spoiler_free_case_name(name, number): makers[name] for number, name in ordered},
    }


def spoiler_free_case_name(name: str, number: int) -> str:
    """Return a neutral name for a built-in test, such as "case-7". "sample" is kept as it is.

    A real name, such as "paths-two-centres", would give away the idea of the solution.
    """
    return name if name == "sample" else f"case-{number}"


def _generate_input_bytes(recipe: Callable[[], Problem]) -> bytes:
    return problem_to_input_bytes(recipe())


def cached_test_files(scratch: Path, progress: Progress) -> CacheLease:
    """Return the cache folder with Dreaming's built-in tests, generating them if needed.

    The folder is locked against deletion for as long as the returned object exists.
    """

    def generate(folder: Path) -> dict[str, object]:
        from dreaming_cli.task.generation.testdata import generate_test_files

        folder.mkdir()
        for name, content in generate_test_files(progress).items():
            (folder / name).write_bytes(content)
        return {}

    generators = (Path(__file__).parent / "generation").iterdir()
    sources = sorted(path.read_bytes() for path in generators if path.name.endswith(".py"))
    key = cache_key(
        *sources, *map(single_file.read_module_source, (*single_file.SOLVER_MODULES, "task/bounds"))
    )
    return Cache("cases", scratch).lock_or_build_folder(key, generate)
