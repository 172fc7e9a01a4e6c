"""Which generator and reference `stress` finds next to a source. Nothing is built or run."""

from pathlib import Path

import pytest

from dreaming_cli.task.recogniser import DREAMING
from grader.resolve.ambiguity import AmbiguousError
from grader.resolve.planned_tasks import HomeTaskPlan, OwnTestsPlan, PlainPlan
from grader.resolve.resolve import resolve
from grader.resolve.resolve_options import ResolveOptions, StressRequest
from tests.packages import make

SAMPLE = "a_1.in a_1.ans"
TRAVEL_TIME = "def travelTime(N, M, L, A, B, T): return 0"


@pytest.fixture
def plan_in(tmp_path, monkeypatch):
    """Return a function that plans `stress` on the first of some files, whose texts all differ."""

    def plan(names, texts=None, tests=None, **request):
        files = {name: f"7 {index}\n" for index, name in enumerate(names.split())}
        monkeypatch.chdir(make(tmp_path / "round", files | (texts or {})))
        options = ResolveOptions(
            DREAMING,
            tmp_path,
            tests=tests,
            solution=Path(names.split()[0]),
            has_reference="reference" in request,
            needs_cases=not ("generator" in request or "has_input" in request),
            needs_home_cases=False,
            stress=StressRequest(**request),
        )
        return resolve((), options)

    return plan


def taken(plan):
    programs = plan.stress_programs
    return " ".join(path.as_posix() for path in (programs.generator, programs.reference) if path)


def unused(plan):
    return " ".join(Path(file.path).name for file in plan.stress_programs.unused)


@pytest.mark.parametrize(
    ("names", "expected", "left_out"),
    [
        (f"a.cpp {SAMPLE} gen.py brute.cpp", "gen.py brute.cpp", ""),
        (f"a.cpp {SAMPLE} random_gen.py brute_force.py", "random_gen.py brute_force.py", ""),
        (f"a.cpp {SAMPLE} a_old.cpp checker.py gen2.py slow.py", "gen2.py slow.py", ""),
        (f"a.cpp {SAMPLE} gen.py a_gen.py", "a_gen.py", "gen.py"),
        (f"a.cpp {SAMPLE} walk_gen.py gen.js", "", "gen.js walk_gen.py"),
        # Several problems, as shown by tests, by a source or by another generator.
        (f"a.cpp {SAMPLE} b_1.in b_1.ans gen.py brute.py", "", "brute.py gen.py"),
        (f"a.cpp {SAMPLE} walk.cpp gen.py", "", "gen.py"),
        (f"a.cpp {SAMPLE} b_gen.py brute.py", "", "b_gen.py brute.py"),
        (f"a.cpp {SAMPLE} b.cpp gen_a.py gen_b.py aBrute.py", "gen_a.py aBrute.py", "gen_b.py"),
        ("A.cpp B.cpp A__Generator.cpp A__Good.cpp", "A__Generator.cpp A__Good.cpp", ""),
        (
            "TwoSum.py sum.py two_sum_gen.py sum_gen.py bf_two_sum.py",
            "two_sum_gen.py bf_two_sum.py",
            "sum_gen.py",
        ),
        ("1.py 2.py gen1.py gen2.py brute1.py", "gen1.py brute1.py", "gen2.py"),
        # A version of the solution, and a problem with a similar name.
        (f"a_v2.cpp a.cpp b.cpp {SAMPLE} a_gen.py", "a_gen.py", ""),
        (f"a2.cpp a2_1.in a2_1.ans a.cpp {SAMPLE} a_gen.py", "", "a_gen.py"),
        (f"a.cpp {SAMPLE} a2_gen.py", "", "a2_gen.py"),
        ("walk/main.cpp walk/in1 walk/out1 walk/walk_gen.py", "walk/walk_gen.py", ""),
        # Other problems may have names like those of the programs.
        (f"a.cpp {SAMPLE} generations.cpp generations_1.in generations_1.ans", "", ""),
        (f"a.cpp {SAMPLE} A_Good_String.cpp", "", ""),
        # The solution is never its own reference.
        (f"brute.py {SAMPLE} gen.py", "gen.py", ""),
        (f"a_slow.py {SAMPLE} b.py a_gen.py a_brute.py", "a_gen.py a_brute.py", ""),
    ],
)
def test_only_the_programs_of_the_sources_problem_are_taken(names, expected, left_out, plan_in):
    plan = plan_in(names)
    assert (taken(plan), unused(plan)) == (expected, left_out)


def test_renaming_is_advised_only_if_the_new_name_would_be_the_only_fit(plan_in):
    brute, generator = plan_in(
        f"a.py {SAMPLE} b.py gen.py gen_a.py brute.py"
    ).stress_programs.unused
    assert brute.reason.endswith("add --reference or rename it to a_brute.py")
    assert generator.reason.endswith("add --gen")


def test_a_copy_of_the_solution_is_not_its_reference(plan_in):
    plan = plan_in(f"a.py {SAMPLE}", {"a.py": "same", "brute.py": "same"})
    assert (taken(plan), unused(plan)) == ("", "brute.py")


def test_two_files_that_fit_are_a_question_that_an_option_answers(plan_in):
    names = f"a.py {SAMPLE} gen_small.py gen_big.py brute.py"
    with pytest.raises(AmbiguousError) as raised:
        plan_in(names)
    options = [reading.options for reading in raised.value.readings]
    assert options == [("--gen", "gen_big.py"), ("--gen", "gen_small.py")]
    assert taken(plan_in(names, generator=Path("gen_big.py"))) == "brute.py"
    assert taken(plan_in(names, has_input=True)) == "brute.py"


def test_a_program_with_a_stated_role_is_not_another_problem(plan_in):
    plan = plan_in(
        f"a.py {SAMPLE} legal.py g.py brute.py",
        {"dreaming.yaml": "validator: legal.py"},
        generator=Path("g.py"),
    )
    assert taken(plan) == "brute.py"


def test_a_stated_model_solution_wins_over_a_name(plan_in):
    plan = plan_in(f"a.py {SAMPLE} right.py gen.py brute.py", {"dreaming.yaml": "model: right.py"})
    assert (taken(plan), unused(plan)) == ("gen.py", "brute.py")


@pytest.mark.parametrize(
    ("names", "texts", "kind", "expected"),
    [
        ("a.py gen.py brute.py", {}, PlainPlan, "gen.py brute.py"),
        ("a.py gen.py", {}, HomeTaskPlan, ""),
        ("a.py brute.py", {}, HomeTaskPlan, ""),
        ("a.py gen.py brute.py", {"a.py": TRAVEL_TIME}, HomeTaskPlan, ""),
        ("a.py a_gen.py a_brute.py", {"a.py": TRAVEL_TIME}, HomeTaskPlan, "a_gen.py"),
        ("b.py a.py a_1.in a_1.ans b_gen.py", {}, OwnTestsPlan, "b_gen.py"),
    ],
)
def test_the_task_of_a_source_with_no_tests(names, texts, kind, expected, plan_in):
    plan = plan_in(names, texts)
    assert (type(plan.task), taken(plan)) == (kind, expected)


def test_with_named_tests_a_program_must_be_named_for_the_source(plan_in):
    plan = plan_in("a.py gen.py a_brute.py p/1.in p/1.out p/2.in p/2.out", tests=Path("p"))
    assert (taken(plan), unused(plan)) == ("a_brute.py", "gen.py")


@pytest.mark.parametrize(("others", "name"), [("", "gen.py"), ("b.py", "a_gen.py")])
def test_the_suggested_name_for_a_new_generator_is_found(others, name, plan_in):
    names = f"a.py {SAMPLE} {others}"
    assert plan_in(names).stress_programs.new_generator == Path(name)
    assert taken(plan_in(f"{names} {name}")) == name
