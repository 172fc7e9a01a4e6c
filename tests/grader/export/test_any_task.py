"""An exported task gives the same scores as its source."""

import itertools
import json
import os
import random
import re
import subprocess
import sys
from importlib.util import find_spec

import pytest
import yaml

from tests import packages
from tests.grader.formats.loaded_tasks import score_with
from tests.library import load_package
from tests.packages import CMS_CHECKER, KATTIS_VALIDATOR, READ, RIGHT, TESTLIB_CHECKER, make
from tests.support import (
    ROOT,
    copy_cases,
    dreaming,
    end_to_end,
    grade_each,
    needs,
    refusal,
    slow,
    write,
)

pytestmark = needs("g++")
SYSTEMS = ("cms", "kattis")
SOLUTIONS = {
    "right.py": RIGHT,
    "small.py": packages.SMALL_ONLY,
    "nearly.py": packages.NEARLY,
    "first.py": packages.FAILS_FIRST,
    "wrong.py": packages.WRONG,
}
SINOL_CHECKER = """import sys
output, answer = (int(open(name).read()) for name in sys.argv[2:4])
print({0: "OK", 1: "OK\\nclose\\n100/2"}.get(output - answer, "WRONG"))"""
UOJ_CHECKER = TESTLIB_CHECKER.replace("HALF", "0.5").replace("sys.exit(code)", "")
CHECKERS = {
    "cms": CMS_CHECKER,
    "testlib": TESTLIB_CHECKER.replace("HALF", "0.5"),
    "kattis": KATTIS_VALIDATOR.replace("if sys.argv[4:]:", "sys.argv += 'score.txt', 1\nif 1:"),
    "sinol": SINOL_CHECKER,
    "uoj": UOJ_CHECKER,
}


def export(source, system, *options):
    folder = source.parent / system / "add"
    done = dreaming("export", source, "--format", system, "-o", folder, *options)
    assert done.returncode == 0, done.stderr
    return folder


def scores(tests, solutions):
    return {name: each["score"] for name, each in grade_each(tests, solutions).items()}


def check_scores(source, solutions=SOLUTIONS, systems=SYSTEMS):
    source_scores = scores(source, solutions)
    for system in systems:
        assert scores(export(source, system), solutions) == pytest.approx(
            source_scores, abs=0.011
        ), system
    return source_scores


@slow
@pytest.mark.parametrize("name", [name for name in packages.EVERY_FORMAT if name != "Polygon"])
def test_each_format_keeps_its_scores(name, tmp_path):
    source_scores = check_scores(make(tmp_path / "add", packages.EVERY_FORMAT[name]()))
    assert source_scores["right.py"] == 100


@pytest.mark.parametrize(
    ("name", "system"), [("TPS", "cms"), ("bare tests", "cms"), ("Kattis 2025", "kattis")]
)
def test_an_export_scores_every_set_of_failed_cases_as_its_source_does(name, system, tmp_path):
    source = make(tmp_path / "add", packages.EVERY_FORMAT[name]())
    original, exported = (load_package(path, tmp_path) for path in (source, export(source, system)))
    assert [case.read_input() for case in exported.cases] == [b"1 2\n", b"3 4\n", b"500 600\n"]
    assert [case.answer.read_bytes() for case in exported.cases] == [b"3\n", b"7\n", b"1100\n"]
    for fractions in itertools.product([0, 1], repeat=3):
        assert score_with(exported, fractions) == score_with(original, fractions)


def test_a_cms_export_has_the_graders_the_checker_and_the_file_names(tmp_path):
    files = packages.italian(infile="a.in", score_mode="max") | {"check/checker.py": CMS_CHECKER}
    files |= {name: text for name, text in GRADED.items() if name.startswith("sol/")}
    folder = export(make(tmp_path / "add", files), "cms")
    names = [path.relative_to(folder).as_posix() for path in sorted(folder.glob("[acs]*/*"))]
    assert names == [
        "att/add.h",
        "check/checker",
        "sol/add.h",
        "sol/grader.cpp",
        "sol/solution.cpp",
    ]
    assert (folder / "check/checker").read_text() == f"#!/usr/bin/env python3\n{CMS_CHECKER}"
    settings = yaml.safe_load((folder / "task.yaml").read_text())
    assert [settings[key] for key in ("infile", "outfile", "score_mode")] == ["a.in", "", "max"]


def random_task(rng):
    """Make bare tests with a task file, and solutions that are off by 0, 1 or 2 on each case."""
    count, protocol = rng.randint(2, 6), rng.choice([None, *CHECKERS])
    names = [f"c{number}" for number in range(count)]
    files = {f"t/{name}.in": f"{number} 10" for number, name in enumerate(names)}
    files |= {f"t/{name}.out": str(number + 10) for number, name in enumerate(names)}
    subtasks, usual = [], rng.choice(["min", "all", "sum", "product"])
    for number in range(1, rng.randint(1, 3) + 1):
        chosen = rng.sample(names, rng.randint(1, count))
        subtask = {"points": rng.randint(1, 50), "cases": chosen, "scoring": usual}
        if rng.random() < 0.3 and usual != "sum":
            subtask = {"cases": {name: 3 + int(name[1]) % 4 for name in chosen}}
        if number > 1 and rng.random() < 0.3:
            subtask["requires"] = [number - 1]
        subtasks.append(subtask)
    settings = {"time_limit": 2, "memory_limit": 256, "subtasks": subtasks}
    if protocol:
        settings |= {"checker": "check.py", "checker_protocol": protocol}
        files["check.py"] = CHECKERS[protocol]
    errors = (rng.choices([0, 1, 2], [4, 2, 1], k=count) for _ in range(5))
    solutions = {f"s{n}.py": f"{READ}print(a + b + {each}[a])" for n, each in enumerate(errors)}
    return files | {"dreaming.yaml": settings}, solutions


@slow
@pytest.mark.parametrize("seed", range(int(os.environ.get("DREAMING_TEST_PACKAGES", 10))))
def test_a_random_task_keeps_its_scores_or_is_refused_for_its_partial_ones(seed, tmp_path):
    files, solutions = random_task(random.Random(seed))
    source = make(tmp_path / "add", files)
    source_scores = scores(source, solutions)
    for system in SYSTEMS:
        folder = tmp_path / system / "add"
        done = dreaming("export", source, "--format", system, "-o", folder)
        if "partial scores" in done.stderr:
            assert "check.py" in files
        else:
            assert done.returncode == 0, done.stderr
            assert scores(folder, solutions) == pytest.approx(source_scores, abs=0.011), system


@slow
def test_a_case_may_score_alone_and_be_required_too(tmp_path):
    second = {"points": 60, "cases": ["2", "3"], "scoring": "sum", "requires": [1]}
    settings = {"subtasks": [{"points": 40, "cases": ["1", "2"]}, second]}
    source = make(tmp_path / "add", packages.cases("{}.in", "{}.out") | {"dreaming.yaml": settings})
    assert list(check_scores(source).values()) == [100, 70, 70, 0, 0]


@slow
@pytest.mark.parametrize("protocol", CHECKERS)
def test_each_protocols_partial_scores_are_kept(protocol, tmp_path):
    files = packages.ioi_export() | {"check.py": CHECKERS[protocol]}
    files["dreaming.yaml"] = {"checker": "check.py", "checker_protocol": protocol}
    assert check_scores(make(tmp_path / "add", files))["nearly.py"] == 67.5


@slow
@pytest.mark.parametrize(
    ("settings", "passing"),
    [
        ({"checker": "none"}, ["same"]),
        ({"ignore_case": True}, ["same", "case"]),
        ({"ignore_line_breaks": True}, ["same", "lines"]),
        ({"tolerance": 0.01}, ["same", "lines", "digits"]),
    ],
)
def test_a_comparison_accepts_the_same_outputs(settings, passing, tmp_path):
    outputs = {"same": "YES \n1.5\n\n", "case": "yes\n1.5", "lines": "YES 1.5"}
    outputs |= {"digits": "YES\n1.501", "more": "YES\n1.5 1", "hex": "YES\n0x1.8p0", "none": ""}
    solutions = {f"{name}.py": f"print({text!r})" for name, text in outputs.items()}
    files = {"1.in": "", "1.out": "YES\n1.5\n", "dreaming.yaml": settings}
    source_scores = check_scores(make(tmp_path / "add", files), solutions)
    assert [name[:-3] for name in source_scores if source_scores[name]] == passing


GRADED = {
    "sol/add.h": "int add(int, int);",
    "sol/grader.cpp": '#include <iostream>\n#include "add.h"\n'
    "int main() { int a, b; std::cin >> a >> b; std::cout << add(a, b) << std::endl; }",
    "sol/solution.cpp": '#include "add.h"\nint add(int a, int b) { return a + b; }',
    "check/checker.cpp": '#include "read.h"\nint main(int, char **words) {'
    "long long error = read(words[3]) - read(words[2]);"
    "std::cout << (error ? 0.5 * (error == 1) : 1); }",
    "check/read.h": "#include <fstream>\n#include <iostream>\n#define int signed\n"
    "long long read(char *name) { long long n = -1; std::ifstream(name) >> n; return n; }",
}
NEARLY = '#include "add.h"\nint add(int a, int b) { return a + b + (a > 100); }'


@slow
def test_a_grader_and_a_compiled_checker_go_along(tmp_path):
    source = make(tmp_path / "add", packages.italian(score_precision=1) | GRADED)
    assert check_scores(source, {"nearly.cpp": NEARLY}) == {"nearly.cpp": 67.5}
    assert [each.name for each in (tmp_path / "cms/add/att").iterdir()] == ["add.h"]
    assert dreaming("grade", tmp_path / "cms/add").returncode == 0


@slow
@needs("pypy3", "lualatex", "tidy")
@pytest.mark.skipif(not find_spec("problemtools"), reason="problemtools is not installed")
def test_verifyproblem_gives_the_same_scores(tmp_path):
    files = packages.italian(score_precision=1, title="A & B_1") | GRADED
    folder = export(make(tmp_path / "add", files), "kattis")
    write(folder / "submissions/partially_accepted/nearly.cpp", NEARLY)
    command = [sys.executable, "-m", "problemtools.verifyproblem", folder]
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    assert "tested: 0 errors" in done.stdout, done.stdout
    assert re.search(r"solution.cpp.* OK: AC \(100\)", done.stdout), done.stdout
    assert re.search(r"nearly.cpp .*AC\(35\).*AC\(32.50\)", done.stdout), done.stdout


@pytest.mark.parametrize(
    ("system", "files", "words"),
    [
        ("cms", packages.italian() | {"check/manager.py": ""}, "type is communication"),
        ("kattis", packages.italian(infile="a.in"), "solutions read or write files"),
        ("cms", packages.sinol(time_limits={2: 500}), "the limits differ"),
        ("cms", packages.polygon(), "partial scores"),
        (
            "cms",
            packages.uoj("n_ex_tests 1\n") | packages.cases("ex_a{}.in", "ex_a{}.ans", "1"),
            "does not fit simple subtasks: losing points on",
        ),
        ("kattis", packages.italian() | {"sol/grader.py": ""}, "not in C or C++"),
        ("cms", packages.italian() | {"sol/grader.cpp": "", "sol/a.hpp": ""}, "grader needs a.hpp"),
        (
            "cms",
            packages.italian() | {"check/checker.py": "import a", "check/a.py": ""},
            "one executable",
        ),
        ("cms", packages.uoj() | {"require/primes.txt": "2 3"}, "extra files, such as primes.txt"),
    ],
)
def test_what_the_judge_cannot_express_is_refused_by_name(system, files, words, tmp_path):
    source = make(tmp_path / "add", files)
    message = refusal("export", source, "--format", system, "-o", tmp_path / "out")
    assert "cannot be exported" in message
    assert words in message
    assert not (tmp_path / "out").exists()


def test_the_comparison_program_follows_its_flags(tmp_path):
    program, answer = tmp_path / "compare", write(tmp_path / "answer", "YES\n100\n")
    subprocess.run(["g++", ROOT / "grader/export/resources/compare.cpp", "-o", program], check=True)
    examples = [
        ("by_lines case_sensitive", "YES \n100\n\n", True),
        ("by_lines", "YES 100", False),
        ("", "yes 100", True),
        ("case_sensitive", "yes 100", False),
        ("", "YES 100 1", False),
        ("", "YES 100.0", False),
        ("float_absolute_tolerance 0.5", "YES 100.5", True),
        ("float_absolute_tolerance 0.5", "YES 100.6", False),
        ("float_relative_tolerance 0.01", "YES 100.6", True),
        ("float_tolerance 0.01", "YES 0x64", False),
    ]
    for flags, output, is_accepted in examples:
        command = [program, "input", answer, "feedback", *flags.split()]
        done = subprocess.run(command, input=output, text=True)
        assert done.returncode == (42 if is_accepted else 43), (flags, output)


@end_to_end
def test_a_contest_can_be_exported_only_to_cms(tmp_path):
    for name in ("add", "sum"):
        make(tmp_path / "week" / name, packages.tps(name=name))
    done = dreaming("export", "week", "--format", "cms", "-o", "out", cwd=tmp_path)
    assert done.stdout.startswith("Wrote 2 tasks with 6 cases to out.")
    assert "cmsImportContest -L italy_yaml -i --no-statements" in done.stdout
    assert yaml.safe_load((tmp_path / "out/contest.yaml").read_text())["tasks"] == ["add", "sum"]
    arguments = ("export", "week", "--format", "kattis", "-o", "k")
    assert "only for one task" in refusal(*arguments, cwd=tmp_path)


@slow
def test_a_contest_goes_to_cms_whole(tmp_path):
    make(tmp_path / "week/add", packages.sinol())
    make(tmp_path / "week/sum", packages.cases("{}.in", "{}.out"))
    copy_cases(tmp_path / "week/dreaming", "sample.*", "edge-four-lone.*")
    done = dreaming("export", "week", "--format", "cms", "-o", "out", cwd=tmp_path)
    assert "cmsImportContest -L italy_yaml -i --no-statements" in done.stdout
    assert "sum: the exported package relies on this guess" in done.stderr
    contest = yaml.safe_load((tmp_path / "out/contest.yaml").read_text())
    assert contest["tasks"] == ["add", "dreaming", "sum"]
    make(tmp_path / "subs", {"ann/add.py": RIGHT, "bob/sum.py": packages.SMALL_ONLY})
    for tests in ("week", "out"):
        report = dreaming("grade", tests, "--class", "subs", "--json", cwd=tmp_path).stdout
        assert [each["score"] for each in json.loads(report)["students"]] == [100, 66.67]
    assert "for one task" in refusal(
        "export", "week", "--format", "kattis", "-o", "k", cwd=tmp_path
    )


@slow
@pytest.mark.parametrize(
    ("system", "names"), [("cms", "C, Pascal, Java, Rust"), ("kattis", "C, Pascal, Python, Java")]
)
def test_each_language_without_a_grader_is_named(system, names, tmp_path):
    graders = {name: text for name, text in GRADED.items() if name.startswith("sol/")}
    source = make(tmp_path / "add", packages.italian() | graders | {"sol/grader.py": ""})
    done = dreaming("export", source, "--format", system, "-o", tmp_path / "out")
    assert f"no grader for {names}" in done.stderr


def test_a_kattis_export_has_only_the_graders_in_c_and_cpp(tmp_path):
    files = {"sol/grader.cpp": "", "sol/grader.py": "", "sol/solution.py": ""}
    files["dreaming.yaml"] = {"ignore_line_breaks": True}
    source, folder = make(tmp_path / "add", packages.italian() | files), tmp_path / "out"
    done = dreaming("export", source, "--format", "kattis", "-o", folder)
    assert list(folder.glob("include/*/*")) == [folder / "include/cpp/grader.cpp"]
    assert not (folder / "submissions").exists()  # the solution in Python has no grader there
    assert "no grader for C, Pascal, Python" in done.stderr
    problem = yaml.safe_load((folder / "problem.yaml").read_text())
    assert problem["validator_flags"] == "case_sensitive"


def test_a_compiled_checker_goes_to_cms_with_its_sources(tmp_path):
    checker = {"check/checker.c": 'int puts(const char *); int main() { puts("1"); }'}
    folder = export(make(tmp_path / "add", packages.italian() | checker), "cms")
    assert subprocess.check_output([folder / "check/checker"]) == b"1\n"
    assert (folder / "check/src/checker.c").read_text() == checker["check/checker.c"]
