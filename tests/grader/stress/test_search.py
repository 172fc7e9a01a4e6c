"""Which inputs `stress` tries and which failure it picks, with made-up solutions."""

import math
from dataclasses import replace
from functools import partial
from itertools import count
from pathlib import Path
from types import SimpleNamespace

import pytest

from grader.common.errors import GraderError
from grader.judge.reference import ReferenceFailedError
from grader.stress import counterexample, failure, search
from grader.stress.failure import StressInput, UnjudgedInputError
from grader.stress.input_tester import open_input_tester
from grader.stress.reduction import StopReason
from grader.stress.requirements import EMPTY_CASE
from grader.stress.search import FailureSearch, SkippedSeedError
from grader.system.measurement import Measurement
from grader.task.toolkit import Generator, ReferenceSolver
from grader.verdicts.verdict import CaseResult, Verdict
from tests.grader.stress.made_up import (
    MadeUpSession,
    make_case,
    make_task,
    misses_the_last,
    numbers_of,
    run_stress,
    text_of,
)
from tests.support import write

pytestmark = pytest.mark.usefixtures("made_up_validators")
PASSES, FAILS, FAILS_SMALLER = [2, 1], [1, 2, 3], [1, 2]
SKIPPED = []
DRAFT = "# Draft generator for a.py\n"


def source_of(inputs):
    """Return a source of these inputs and then of endless passing ones. None is an error."""
    numbers = count(1)

    def make_input(number):
        values = inputs[number - 1] if number <= len(inputs) else [number]
        if values is None:
            raise GraderError(f"error {number}")
        if values is SKIPPED:
            raise SkippedSeedError("gen.py skipped", "check the asserts")
        return StressInput(text_of(values), f"seed {number}", EMPTY_CASE, 1)

    return lambda _: ((number, partial(make_input, number)) for number in numbers)


def search_in(folder, inputs, extra_inputs=0, seconds=600, count=None, **options):
    session = MadeUpSession(folder, make_task(), **options)
    with open_input_tester(session, None) as tester:
        searcher = FailureSearch(tester, lambda *_: None)
        best = searcher.try_generated_inputs(source_of(inputs), seconds, extra_inputs, count)
    return SimpleNamespace(origin=best and best.input.origin, runs=session.runs, search=searcher)


@pytest.mark.parametrize("jobs", [1, 3])
@pytest.mark.parametrize(("extra_inputs", "origin"), [(0, 2), (1, 2), (2, 4), (3, 4)])
def test_the_smallest_failure_among_the_extra_inputs_wins(extra_inputs, origin, jobs, tmp_path):
    inputs = [PASSES, FAILS, [4, 5, 6], FAILS_SMALLER, [3, 4]]
    assert search_in(tmp_path, inputs, extra_inputs, jobs=jobs).origin == f"seed {origin}"


def test_a_repeated_input_or_one_as_large_as_a_failure_is_not_run(tmp_path):
    result = search_in(tmp_path, [PASSES, PASSES, FAILS, [4, 5, 6], [7]], extra_inputs=2)
    assert result.runs == [PASSES, FAILS, [7]]
    assert result.search.generated_count == 5
    assert list(result.search.examples) == [1, 3, 4, 5]


def test_only_the_first_inputs_are_kept_as_examples(tmp_path, monkeypatch):
    monkeypatch.setattr(search, "MAX_EXAMPLES", 2)
    assert list(search_in(tmp_path, [[1], [2], FAILS]).search.examples) == [1, 2]


def test_an_error_ends_the_search_but_an_earlier_failure_is_kept(tmp_path):
    with pytest.raises(GraderError, match="error 2"):
        search_in(tmp_path, [PASSES, None, FAILS])
    assert search_in(tmp_path, [FAILS, None, FAILS_SMALLER], extra_inputs=5).origin == "seed 1"


def test_one_input_is_tried_even_with_no_time(tmp_path):
    result = search_in(tmp_path, [PASSES, FAILS], seconds=-1)
    assert (result.origin, result.runs) == (None, [PASSES])


@pytest.mark.parametrize("jobs", [1, 3])
def test_a_count_takes_the_first_inputs_and_leaves_out_skipped_seeds(jobs, tmp_path):
    inputs = [[1], SKIPPED, SKIPPED, [4], [4], SKIPPED, [7], FAILS]
    result = search_in(tmp_path, inputs, seconds=math.inf, count=4, jobs=jobs)
    assert (result.origin, {number for [number] in result.runs}) == (None, {1, 4, 7})
    assert (result.search.generated_count, result.search.skipped_count) == (4, 3)
    assert search_in(tmp_path, inputs, seconds=math.inf, count=5, jobs=jobs).origin == "seed 8"


def test_the_search_gives_up_only_if_nearly_every_seed_is_skipped(tmp_path):
    with pytest.raises(GraderError, match=r"gen\.py skipped 200 of 201 seeds; check the asserts"):
        search_in(tmp_path, [PASSES, *[SKIPPED] * 200, FAILS])
    assert search_in(tmp_path, [[1], [2], [3], *[SKIPPED] * 299, FAILS]).origin == "seed 303"
    assert search_in(tmp_path, [FAILS, *[SKIPPED] * 300], extra_inputs=300).origin == "seed 1"


@pytest.mark.parametrize(("jobs", "timeouts", "origin"), [(2, 1, 2), (2, 2, 1), (1, 1, 1)])
def test_a_timeout_among_parallel_runs_counts_only_if_it_repeats(jobs, timeouts, origin, tmp_path):
    verdicts = iter([Verdict.TLE] * timeouts)

    def solution(numbers):
        return next(verdicts, Verdict.AC) if numbers == [9] * 9 else misses_the_last(numbers)

    def source(_):
        for number, numbers in ((1, [9] * 9), (2, FAILS), *((n, [n]) for n in range(3, 9))):
            yield number, partial(StressInput, text_of(numbers), f"seed {number}", EMPTY_CASE, 1)

    session = MadeUpSession(tmp_path, make_task(), solution, jobs)
    session.workspace.parallel_map = lambda work, items, jobs: list(map(work, items))
    with open_input_tester(session, None) as tester:
        best = FailureSearch(tester, lambda *_: None).try_generated_inputs(source, 600)
    assert best.input.origin == f"seed {origin}"


@pytest.fixture
def session(tmp_path):
    cases = [
        make_case(tmp_path, "large", [5, 6, 7, 8], (2,)),
        make_case(tmp_path, "small", [5, 6, 7], (1,)),
        make_case(tmp_path, "passes", [9], (1, 3)),
    ]
    return MadeUpSession(tmp_path, make_task(cases, min_counts=[1, 4, 1, 1]))


def test_the_smallest_failing_case_is_shrunk(session):
    result = run_stress(session)
    example = result.counterexample
    assert (result.inputs_tried, result.notes, result.is_interrupted) == (2, [], False)
    assert (example.origin, example.original_text) == ("case small", b"3\n5 6 7\n")
    assert (example.text, example.answer, example.is_validated) == (b"2\n1 2\n", b"2\n", True)
    kept_inputs = [failed.case.input.read_bytes() for failed in example.failures]
    assert kept_inputs == [example.text, example.original_text]


def test_a_chosen_subtask_limits_the_cases_and_the_shrinking(session):
    example = run_stress(session, subtask=2).counterexample
    assert (example.origin, numbers_of(example.text)) == ("case large", [1, 1, 1, 2])
    assert run_stress(session, subtask=3).counterexample is None
    with pytest.raises(GraderError, match="subtask 4 has no cases"):
        run_stress(session, subtask=4)


def test_a_large_input_leaves_its_subtask_unless_the_subtask_was_chosen(tmp_path, small_screen):
    cases = [make_case(tmp_path, "a", [1] * 19 + [2]), make_case(tmp_path, "b", [1], (2,))]
    session = MadeUpSession(tmp_path, make_task(cases, min_counts=[20, 1]))
    assert run_stress(session).counterexample.text == b"2\n1 2\n"
    assert run_stress(session, subtask=1).counterexample.text.startswith(b"20\n")


def test_cases_that_cannot_be_run_are_skipped(session):
    large, small, passes = session.task.cases
    cases = (
        large,
        replace(small, output_only=True),
        replace(passes, missing_file_error="it is gone"),
    )
    session.task = replace(session.task, cases=cases)
    result = run_stress(session)
    assert result.counterexample.origin == "case large"
    assert result.notes == ["Skipped 1 case with files missing from the download."]
    with pytest.raises(GraderError, match="it is gone"):
        run_stress(session, subtask=3)


def test_the_reference_answers_a_case_that_has_no_answer(tmp_path):
    case = replace(make_case(tmp_path, "a", FAILS), answer=tmp_path / "none", is_checked=False)
    example = run_stress(MadeUpSession(tmp_path, make_task([case]))).counterexample
    assert (example.origin, example.answer) == ("case a", b"2\n")


def test_a_start_is_the_name_of_a_case_before_it_is_a_file(session, tmp_path, monkeypatch):
    monkeypatch.chdir(write(tmp_path / "large", "not an input").parent)
    for start in ("large", "large.in"):
        assert run_stress(session, start=Path(start)).counterexample.origin == "case large"
    with pytest.raises(GraderError, match="case large is not in subtask 1"):
        run_stress(session, start=Path("large"), subtask=1)


def test_a_typed_input_is_tidied_but_must_then_be_legal(session, tmp_path):
    typed = write(tmp_path / "typed", "\ufeff3 \r\n1 2 3\r\n\r\n")
    assert run_stress(session, start=typed).counterexample.original_text == b"3\n1 2 3\n"
    with pytest.raises(GraderError, match=r"the validator rejects .*typed \(not allowed\)"):
        run_stress(session, start=write(typed, "2\n0 1\n"))


def test_a_task_without_cases_uses_its_built_in_generator(tmp_path):
    def random_inputs(seed, subtask):
        yield from map(text_of, (PASSES, [seed, 10 + subtask]))
        yield from (text_of([number]) for number in count(1))

    generator = Generator(random_inputs, lambda: {"named": lambda: text_of(FAILS)}, "named")
    session = MadeUpSession(tmp_path, make_task(min_counts=[1, 1], generator=generator))
    example = run_stress(session, seed=7).counterexample
    assert (example.origin, example.original_text) == ("input 2", b"2\n7 12\n")
    assert run_stress(session, start=Path("named")).counterexample.original_text == text_of(FAILS)


@pytest.fixture
def generating(monkeypatch, tmp_path):
    """Return a function that runs `stress` as if the user's generator printed the given inputs."""
    monkeypatch.setattr(counterexample, "load_user_program", lambda path: None)
    monkeypatch.setattr(counterexample, "build_helper", lambda *_: SimpleNamespace(title="gen.py"))

    def run(session, inputs, source="", **options):
        monkeypatch.setattr(
            counterexample, "make_generator_input_source", lambda *_: source_of(inputs)
        )
        return run_stress(session, generator=write(tmp_path / "gen.py", source), **options)

    return run


@pytest.mark.parametrize(("tools", "origin"), [({}, 1), ({"input_validators": None}, 2)])
def test_extra_inputs_are_generated_only_without_a_validator(tools, origin, generating, tmp_path):
    result = generating(MadeUpSession(tmp_path, make_task(**tools)), [FAILS, FAILS_SMALLER])
    assert result.counterexample.origin == f"seed {origin}"


def test_the_generator_is_tried_before_the_cases(session, generating):
    assert generating(session, [FAILS]).counterexample.origin == "seed 1"
    assert generating(session, [PASSES], seconds=-1).counterexample.origin == "case small"


def test_only_a_failure_that_comes_from_a_draft_may_be_illegal(session, generating):
    [note] = generating(session, [FAILS], DRAFT).notes
    assert "may be illegal. Check its bounds against the statement" in note
    assert generating(session, [FAILS]).notes == []
    assert generating(session, [PASSES], DRAFT, count=1).notes == []  # a case fails


@pytest.mark.parametrize(
    ("verdict", "source", "remedy"),
    [
        (Verdict.RE, "", "fix the reference"),
        (Verdict.TLE, "", "make the inputs smaller"),
        (Verdict.RE, DRAFT, "Check its bounds"),
    ],
)
def test_a_failure_of_the_reference_has_the_input(verdict, source, remedy, generating, tmp_path):
    def answer(text):
        raise ReferenceFailedError("it fails", CaseResult(EMPTY_CASE, verdict, "", Measurement()))

    session = MadeUpSession(tmp_path, make_task(reference=ReferenceSolver(answer, bytes)))
    with pytest.raises(UnjudgedInputError, match=f"it fails; .*{remedy}") as raised:
        generating(session, [PASSES], source)
    assert raised.value.text == text_of(PASSES)


def test_a_missing_reference_is_pointed_out_only_for_new_inputs(session, generating):
    session.task = replace(session.task, toolkit=replace(session.task.toolkit, reference=None))
    note = "Answers to new inputs are not checked; add --reference FILE."
    assert generating(session, [FAILS]).notes == [note]
    result = run_stress(session)
    example = result.counterexample
    assert (result.notes, example.stop_reason) == ([], StopReason.NOT_SHRUNK)
    assert example.text == example.original_text
    assert "--reference FILE" in example.not_shrunk_because


@pytest.mark.parametrize(
    ("distinct", "total", "warning"),
    [
        (1, 19, None),
        (1, 20, "gen.py prints the same input for every seed"),
        (10, 20, "gen.py printed only 10 different inputs in 20 runs"),
        (11, 20, None),
    ],
)
def test_a_generator_that_repeats_itself_gets_a_warning(
    distinct, total, warning, generating, tmp_path, monkeypatch
):
    session, warnings, ticks = MadeUpSession(tmp_path, make_task()), [], []
    session.listener = SimpleNamespace(warn=warnings.append, progress=session.listener.progress)
    try_input = (
        FailureSearch._try_input_if_useful
    )  # The made-up clock advances 1 s with each generated input.
    monkeypatch.setattr(
        FailureSearch, "_try_input_if_useful", lambda *args: ticks.append(try_input(*args))
    )
    monkeypatch.setattr(search, "time", SimpleNamespace(monotonic=lambda: len(ticks)))
    inputs = [[1 + index % distinct] for index in range(total)]
    assert generating(session, inputs, seconds=total - 1).inputs_tried == total
    assert [text.partition(";")[0] for text in warnings] == ([warning] if warning else [])


def test_a_result_that_changes_on_a_second_run_is_called_unstable(tmp_path):
    verdicts = iter([Verdict.WA])
    task = make_task([make_case(tmp_path, "a", [1])])
    [note] = run_stress(MadeUpSession(tmp_path, task, lambda _: next(verdicts, Verdict.AC))).notes
    assert "WA, then AC" in note


def test_ctrl_c_keeps_the_best_failure_so_far(tmp_path):
    def solution(numbers):
        if len(numbers) < 3:
            raise KeyboardInterrupt
        return Verdict.WA

    task = make_task([make_case(tmp_path, "a", [7] * 7)])
    result = run_stress(MadeUpSession(tmp_path, task, solution))
    assert (result.is_interrupted, result.counterexample.stop_reason.value) == (True, "interrupted")
    assert 3 <= len(numbers_of(result.counterexample.text)) < 7
    with pytest.raises(KeyboardInterrupt):
        run_stress(MadeUpSession(tmp_path, make_task([make_case(tmp_path, "b", [1])]), solution))


def test_a_huge_case_is_held_only_in_part_but_reported_whole(session, monkeypatch):
    monkeypatch.setattr(failure, "MAX_SHRUNK_BYTES", 7)
    monkeypatch.setattr(failure, "BLOCK_BYTES", 1)
    example = run_stress(session).counterexample
    assert (example.text, example.answer, example.stop_reason) == (
        b"3",
        b"7",
        StopReason.NOT_SHRUNK,
    )
    assert b"".join(example.text_blocks) == b"".join(example.original_text_blocks) == b"3\n5 6 7\n"
    assert b"".join(example.answer_blocks) == b"7\n"


@pytest.mark.parametrize(("is_standalone", "read"), [(True, b"1\n"), (False, b"secret\n1\n")])
def test_only_a_standalone_reference_works_without_the_headers(is_standalone, read, session):
    def echo(case, text, seconds):
        case.answer.write_bytes(case.input.read_bytes())

    with open_input_tester(session, None) as tester:
        tester.reference = SimpleNamespace(
            exists=True, runs_without_task_grader=is_standalone, write_answer=echo
        )
        tester.statement_format = SimpleNamespace(with_answer_header=lambda text: b"OK\n" + text)
        case = tester.write_case(StressInput(b"1\n", "a", EMPTY_CASE, 1, header=b"secret\n"))
    assert case.input.read_bytes() == b"secret\n1\n"
    assert case.answer.read_bytes() == (b"OK\n" if is_standalone else b"") + read
