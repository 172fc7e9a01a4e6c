"""Generates the inputs and answers that a package does not include, and caches them."""

import contextlib
import os
import shutil
import tempfile
import threading
from collections import defaultdict, deque
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from functools import partial
from io import BytesIO
from pathlib import Path
from typing import BinaryIO

from grader.common.cache import cache_key
from grader.common.errors import CompileError, GraderError
from grader.common.fingerprints import file_digest, fingerprint_value
from grader.common.progress import Progress
from grader.common.text import format_shell_command, truncate
from grader.formats.line_ends import copy_without_cr
from grader.formats.program_sources import refuse_broken_links
from grader.judge.builds import HELPER_TASK, Builder, build_helper
from grader.judge.model_answers import (
    build_model_solution,
    make_answer_writing_worker,
    write_answer,
)
from grader.judge.scheduler import drain_queue
from grader.judge.session_config import SessionOptions, default_jobs
from grader.judge.store import fingerprint_code
from grader.languages import read_trace
from grader.languages.python_2 import (
    NEEDS_PYTHON_2,
    find_python_2,
    is_python_2,
    with_python_2_if_needed,
)
from grader.sandbox.untrusted_files import open_output_text, open_plain_file
from grader.sandbox.workspace import Workspace
from grader.submissions.solutions import build_first_working_model, list_correct_author_solutions
from grader.system.exit_codes import describe_exit
from grader.system.measurement import (
    NO_INPUT,
    Redirects,
    raise_if_machine_too_busy,
    retry_if_machine_too_busy,
)
from grader.task.cases import Case, GeneratorCall
from grader.task.programs import ProgramFiles
from grader.task.task import MIB, Assumption, Task
from grader.tasktypes.helpers import HELPER_LIMITS, HelperProcess, HelperProgram
from grader.tasktypes.task_type import Judge, open_judge_for_type

MAX_GENERATED_BYTES = 4096 * MIB
STACK_BYTES = 1024 * MIB
STDERR_LENGTH = 400
PROGRESS_LABEL = "Generating tests"


def generate_missing_tests(
    task: Task,
    options: SessionOptions,
    workspace: Workspace,
    builder: Builder,
    progress: Progress,
    choose: Callable[[Task], Collection[int]] | None,
) -> Task:
    """Run the task's generators and model solution, and return the task with the resulting tests.

    If `choose` is given, it returns the indexes of the cases that are needed. If generating fails
    partway, nothing is cached.
    """
    for code in task.programs.values():  # fail before any time is spent on generating
        refuse_broken_links(code)
    if task.input_writer:
        progress(PROGRESS_LABEL, 0, 1)
        task = options.apply_to(_run_input_writer_and_reload(task, workspace))
    cases = list(task.cases)
    missing = {index for index, case in enumerate(cases) if case.recipe or case.needs_answer}
    # Deriving a time limit needs every case.
    wanted = missing.intersection(choose(task)) if choose and not task.time_rule else missing
    if wanted != missing and _are_cases_cached(task, missing, workspace, builder, progress):
        wanted = missing
    for index in missing - wanted:
        absence = f"case {cases[index].name} was not generated, because it was not selected"
        cases[index] = replace(
            cases[index], recipe=None, needs_answer=False, missing_file_error=absence
        )
    if not wanted:
        return replace(task, cases=tuple(cases))
    generation = _TestGeneration(task, wanted, workspace, builder, progress)
    jobs = options.jobs or default_jobs(task)
    lease = workspace.get_cache("tests").lock_or_build_folder(
        generation.key(), partial(generation.run, jobs=jobs)
    )
    for index in wanted:
        cases[index] = _with_generated_paths(cases[index], lease.folder, index)
    provenance = replace(task.provenance, leases=(*task.provenance.leases, lease))
    return replace(task, cases=tuple(cases), provenance=provenance)


def _are_cases_cached(
    task: Task, indexes: Collection[int], workspace: Workspace, builder: Builder, progress: Progress
) -> bool:
    """Return whether the cases at `indexes` were generated together, and are still cached."""
    with contextlib.suppress(GraderError):  # some of the cases may need tools that are missing
        key = _TestGeneration(task, indexes, workspace, builder, progress).key()
        return workspace.get_cache("tests").entry_path(key).exists()
    return False


def _with_generated_paths(case: Case, folder: Path, index: int) -> Case:
    return replace(
        case,
        input=folder / f"{index}.in" if case.recipe else case.input,
        answer=folder / f"{index}.out" if case.needs_answer else case.answer,
        recipe=None,
        needs_answer=False,
    )


def _run_input_writer_and_reload(task: Task, workspace: Workspace) -> Task:
    writer = task.input_writer
    assert writer and writer.reload

    def write_inputs(folder: Path) -> dict[str, object]:
        folder.mkdir()
        helper = build_helper("generator", writer.code, workspace)
        helper = replace(helper, title=f"the generator {writer.title}") if writer.title else helper
        with open_generator(helper, task, workspace) as process:
            run_generator(process, helper, (), "its tests")
            if writer.prints:
                _save_stream(process.sandbox.open_stdout(), folder / writer.prints)
            for path in process.sandbox.folder.glob("*.in"):
                if path.is_file() and not path.is_symlink():
                    _save_stream(open_plain_file(path), folder / path.name)
        return {}

    key = cache_key(
        *fingerprint_value(_identify_program_for_cache(writer.code, "generator", HELPER_TASK))
    )
    try:
        lease = workspace.get_cache("tests").lock_or_build_folder(key, write_inputs)
    except GraderError as failure:
        with contextlib.suppress(GraderError):  # for example, if a group has no tests yet
            if writer.is_optional:
                text = f"Only the package's existing tests are used, because {failure.cause}."
                stored = writer.reload(Path(tempfile.mkdtemp(dir=workspace.scratch)))
                return stored.with_assumptions(Assumption("tests", text))
        raise
    task = writer.reload(lease.folder)
    return replace(task, provenance=replace(task.provenance, leases=(lease,)))


def _save_stream(source: BinaryIO, target: Path) -> None:
    with source, target.open("wb") as copy:
        shutil.copyfileobj(source, copy)


def _identify_program_for_cache(code: ProgramFiles, role: str, task: Task) -> object:
    """Return a program's part of a cache key. Raise `GraderError` if the program cannot run."""
    refuse_broken_links(code)
    if is_python_2(code) and not find_python_2():
        raise GraderError(f"the {role} {code.main.name} cannot be run: {NEEDS_PYTHON_2}")
    return code, fingerprint_code(code, with_python_2_if_needed(code, task))


@contextlib.contextmanager
def open_generator(
    helper: HelperProgram, task: Task, workspace: Workspace
) -> Iterator[HelperProcess]:
    # Some generators find their task's files by the name of their working folder.
    with workspace.open_sandbox(helper.program.visible, task.name) as sandbox:
        yield HelperProcess(helper, sandbox, task.limits.generator_seconds, STACK_BYTES)


def run_generator(
    process: HelperProcess,
    helper: HelperProgram,
    arguments: Sequence[str],
    subject: str,
    exit_codes: Sequence[int] = (0,),
    stdin: bytes = b"",
) -> int:
    """Run a test generator, and return its exit code.

    Raise `GraderError` if it exceeds a limit, or if its exit code is not in `exit_codes`. `subject`
    says in that message what was being generated, such as "case 03".
    """
    process.sandbox.clear()
    redirects = Redirects(process.write_to_inbox(BytesIO(stdin), "input")) if stdin else NO_INPUT
    usage = raise_if_machine_too_busy(process.run_and_wait(arguments, redirects))
    if usage.exit_code in exit_codes and not usage.stopped_for:
        return usage.exit_code
    if usage.stopped_for:
        ending = (
            f"it was stopped at the limit {_describe_limit(usage.stopped_for, process.seconds)}"
        )
    else:
        ending = f"it ended with {describe_exit(usage.exit_code, from_shell=False)}"
    call = (
        f"the arguments {truncate(format_shell_command(*arguments), 200)}"
        if arguments
        else "no arguments"
    )
    stderr = usage.stderr_tail.decode(errors="replace")
    trace = read_trace(stderr) if "Traceback (most recent call last)" in stderr else None
    summary = " ".join((trace.description if trace else stderr).split())[-STDERR_LENGTH:]
    quote = f". Its standard error ends with: {summary}" if summary else ""
    raise GraderError(f"{helper.title} failed on {subject}, with {call}: {ending}{quote}")


def _describe_limit(stopped_for: str, seconds: float) -> str:
    if stopped_for in ("cpu", "wall"):
        return f"of {seconds:g} s, which you can raise with --checker-time-limit"
    if stopped_for == "memory":
        return f"of {HELPER_LIMITS.memory_bytes // MIB:,} MiB of memory"
    if stopped_for == "tasks":
        return "on the number of processes"
    return f"of {HELPER_LIMITS.output_bytes // MIB:,} MiB for a file"


class _TestGeneration:
    """Generates the inputs and answers for the chosen cases of one task."""

    def __init__(
        self,
        task: Task,
        indexes: Collection[int],
        workspace: Workspace,
        builder: Builder,
        progress: Progress,
    ) -> None:
        self._task = task
        self._workspace = workspace
        self._builder = builder
        self._progress = progress
        self._cases = {index: task.cases[index] for index in sorted(indexes)}
        calls = (call for case in self._cases.values() for call in _list_generator_calls(case))
        self._generators = list(dict.fromkeys(call.code for call in calls))
        needs_model = any(case.needs_answer for case in self._cases.values())
        self._models = (
            list_correct_author_solutions(task, "make the answers") if needs_model else []
        )
        self._built: dict[ProgramFiles, HelperProgram | GraderError] = {}
        self._locks: dict[ProgramFiles, threading.Lock] = defaultdict(threading.Lock)
        self._sizes: list[int] = []

    def key(self) -> str:
        task = self._task
        facts: list[object] = [
            _identify_program_for_cache(code, "generator", HELPER_TASK) for code in self._generators
        ]
        facts.append(task.name)
        if self._models:
            try:
                facts.append(
                    _identify_program_for_cache(self._models[0].code, "model solution", task)
                )
            except GraderError:  # its compiler is missing
                if not self._models[1:]:
                    raise
            facts += [model.code for model in self._models]  # any of them may be the fallback
            facts += task.type, task.rules.stubs, task.streams
        for index, case in self._cases.items():
            facts += (
                index,
                case.needs_answer,
                case.digests,
                case.recipe and case.recipe.converts_crlf,
            )
            for part in case.recipe.parts if case.recipe else [case.input]:
                if isinstance(part, GeneratorCall):
                    facts += self._generators.index(part.code), part.arguments, part.writes
                else:
                    facts.append(part)
        return cache_key(*fingerprint_value(facts))

    def run(self, folder: Path, jobs: int) -> dict[str, object]:
        """Generate the tests into `folder`. To save time, the checker is compiled in parallel."""
        folder.mkdir()
        self._sizes.clear()  # this may be a retry after the cache ran out of space
        self._progress(PROGRESS_LABEL, 0, len(self._cases))
        if self._task.type.is_interactive:  # the model solution needs the interactor or the manager
            self._builder.build_all(self._task, [], jobs, self._progress)
        batches: dict[object, list[int]] = defaultdict(list)
        for index, case in self._cases.items():  # one generator run may write several inputs
            writers = [
                (call.code, call.arguments) for call in _list_generator_calls(case) if call.writes
            ]
            batches[writers[0] if writers else index].append(index)
        queue = deque(batches.values())
        steps: list[Callable[[], object]] = [*self._builder.list_pending_helper_builds(self._task)]
        codes = [*(model.code for model in self._models[:1]), *self._generators]
        steps += (partial(self._build_program_once, code) for code in codes)
        steps += [partial(self._generate_batches, queue, folder)] * jobs

        def run_step(step: Callable[[], object]) -> None:
            try:
                step()
            except BaseException:
                queue.clear()
                raise

        self._workspace.parallel_map(run_step, steps, jobs)
        return {}

    def _build_program_once(self, code: ProgramFiles) -> HelperProgram:
        """Build a program only once, even if several threads ask for it."""
        with self._locks[code]:
            if code not in self._built:
                try:
                    if self._models and code is self._models[0].code:
                        self._built[code] = self._build_model()
                    else:
                        self._built[code] = build_helper("generator", code, self._workspace)
                except GraderError as error:
                    self._built[code] = error
        built = self._built[code]
        if isinstance(built, GraderError):
            raise built
        return built

    def _build_model(self) -> HelperProgram:
        build = partial(build_model_solution, task=self._task, workspace=self._workspace)
        try:
            author, program = build_first_working_model(self._models, build, self._workspace)
            return HelperProgram(author.name, program)
        except (CompileError, GraderError) as failure:
            name, cause = self._models[0].code.main.name, str(failure).partition("\n")[0]
            raise GraderError(
                f"the model solution {name} cannot be built to make the answers: {cause}",
                "set another solution as model in dreaming.yaml",
            ) from None

    def _generate_batches(self, queue: deque[list[int]], folder: Path) -> None:
        with make_answer_writing_worker(
            self._task, self._workspace, self._builder.helpers
        ) as worker:
            processes: dict[ProgramFiles, HelperProcess] = {}
            judge: Judge | None = None
            for batch in drain_queue(queue):
                for index in batch:
                    case, generated = (
                        self._cases[index],
                        _with_generated_paths(self._cases[index], folder, index),
                    )
                    if case.recipe:
                        for call in _list_generator_calls(case) if index == batch[0] else ():
                            self._call_generator(call, case, processes, worker)
                        _write_input(case, generated.input, processes)
                    if case.needs_answer:
                        model = self._build_program_once(self._models[0].code)
                        judge = judge or open_judge_for_type(self._task.type, model.program, worker)
                        _write_answer(generated, judge, model.title)
                    self._verify_generated_case(generated, folder)

    def _call_generator(
        self,
        call: GeneratorCall,
        case: Case,
        processes: dict[ProgramFiles, HelperProcess],
        stack: contextlib.ExitStack,
    ) -> None:
        helper = self._build_program_once(call.code)
        if call.code not in processes:
            opened = open_generator(helper, self._task, self._workspace)
            processes[call.code] = stack.enter_context(opened)
        process = processes[call.code]
        retry_if_machine_too_busy(
            lambda: run_generator(process, helper, call.arguments, f"case {case.name}")
        )

    def _verify_generated_case(self, case: Case, folder: Path) -> None:
        """Raise `GraderError` if a generated case has the wrong hash, or the tests grow too large.

        Otherwise, advance the progress bar.
        """
        files = {"input": case.input, "answer": case.answer}
        for (role, path), digest in zip(files.items(), case.digests, strict=True):
            if digest and file_digest(path).hex() != digest:
                raise GraderError(
                    f"the {role} that we generated for {case.location} does not match the checksum"
                    " in the package's hash.json",
                    "try another compiler, or delete hash.json if you changed the package",
                )
        self._sizes.append(
            sum(path.stat().st_size for path in files.values() if path.parent == folder)
        )
        if sum(self._sizes) > MAX_GENERATED_BYTES:
            raise GraderError(
                f"the generated tests are larger than our limit of {MAX_GENERATED_BYTES >> 30} GiB",
                "generate them with the task author's own tools, and then grade again",
            )
        self._progress(PROGRESS_LABEL, len(self._sizes), len(self._cases))


def _list_generator_calls(case: Case) -> list[GeneratorCall]:
    parts = case.recipe.parts if case.recipe else ()
    return [part for part in parts if isinstance(part, GeneratorCall)]


def _write_input(case: Case, target: Path, processes: dict[ProgramFiles, HelperProcess]) -> None:
    """Write a case's input to `target`, by joining stored files and generators' output.

    The generators in `processes` must have run already.
    """
    assert case.recipe
    with target.open("wb") as file:
        for part in case.recipe.parts:
            with _open_input_part(part, case, processes) as source:
                (copy_without_cr if case.recipe.converts_crlf else shutil.copyfileobj)(source, file)


def _open_input_part(
    part: Path | GeneratorCall, case: Case, processes: dict[ProgramFiles, HelperProcess]
) -> BinaryIO:
    if isinstance(part, Path):
        return part.open("rb")
    sandbox = processes[part.code].sandbox
    if not part.writes:
        return sandbox.open_stdout()
    for name in os.listdir(sandbox.folder):
        if name.lstrip("0") == part.writes.lstrip("0"):  # Polygon treats 07 and 7 as the same name
            return open_output_text(sandbox.folder / name)
    raise GraderError(
        f"the generator {part.code.main.name} failed on case {case.name}, with the arguments"
        f" {format_shell_command(*part.arguments)}: it wrote no file called {part.writes}"
    )


def _write_answer(case: Case, judge: Judge, model: str) -> None:
    result = write_answer(case, judge)
    if not result.passed:
        raise GraderError(
            f"the model solution {model} cannot make the answer to case {case.name}:"
            f" {' '.join(result.detail.split())}",
            "set another solution as model in dreaming.yaml",
        )
