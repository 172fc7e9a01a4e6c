"""An exported task gives the same scores as its source."""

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
from tests.packages import CMS_CHECKER, KATTIS_VALIDATOR, READ, RIGHT, TESTLIB_CHECKER, make
from tests.support import copy_cases, dreaming, grade_each, needs, refusal, slow, write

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
    own = scores(source, solutions)
    for system in systems:
        assert scores(export(source, system), solutions) == pytest.approx(own, abs=0.011), system
    return own


@pytest.mark.parametrize(
    "name",
    [
        name if name == "TPS" else pytest.param(name, marks=slow)
        for name in packages.EVERY_FORMAT
        if name != "Polygon"
    ],
)
def test_each_format_keeps_its_scores(name, tmp_path):
    files = packages.EVERY_FORMAT[name]()
    own = check_scores(make(tmp_path / "add", files), systems=SYSTEMS[: 1 + (name != "TPS")])
    assert own["right.py"] == 100


def random_task(dice):
    """Make bare tests with a task file, and solutions that are off by 0, 1 or 2 on each case."""
    count, protocol = dice.randint(2, 6), dice.choice([None, *CHECKERS])
    names = [f"c{number}" for number in range(count)]
    files = {f"t/{name}.in": f"{number} 10" for number, name in enumerate(names)}
    files |= {f"t/{name}.out": str(number + 10) for number, name in enumerate(names)}
    subtasks, usual = [], dice.choice(["min", "all", "sum", "product"])
    for number in range(1, dice.randint(1, 3) + 1):
        chosen = dice.sample(names, dice.randint(1, count))
        subtask = {"points": dice.randint(1, 50), "cases": chosen, "scoring": usual}
        if dice.random() < 0.3 and usual != "sum":
            subtask = {"cases": {name: 3 + int(name[1]) % 4 for name in chosen}}
        if number > 1 and dice.random() < 0.3:
            subtask["requires"] = [number - 1]
        subtasks.append(subtask)
    settings = {"time_limit": 2, "memory_limit": 256, "subtasks": subtasks}
    if protocol:
        settings |= {"checker": "check.py", "checker_protocol": protocol}
        files["check.py"] = CHECKERS[protocol]
    errors = (dice.choices([0, 1, 2], [4, 2, 1], k=count) for _ in range(5))
    solutions = {f"s{n}.py": f"{READ}print(a + b + {each}[a])" for n, each in enumerate(errors)}
    return files | {"dreaming.yaml": settings}, solutions


@slow
@pytest.mark.parametrize("seed", range(int(os.environ.get("DREAMING_TEST_PACKAGES", 10))))
def test_a_random_task_keeps_its_scores_or_is_refused_for_its_partial_ones(seed, tmp_path):
    files, solutions = random_task(random.Random(seed))
    source = make(tmp_path / "add", files)
    own = scores(source, solutions)
    for system in SYSTEMS:
        folder = tmp_path / system / "add"
        done = dreaming("export", source, "--format", system, "-o", folder)
        if "partial scores" in done.stderr:
            assert "check.py" in files
        else:
            assert done.returncode == 0, done.stderr
            assert scores(folder, solutions) == pytest.approx(own, abs=0.011), system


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
    own = check_scores(make(tmp_path / "add", files), solutions)
    assert [name[:-3] for name in own if own[name]] == passing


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
        ("kattis", packages.italian(infile="a.in"), "must read or write files"),
        ("cms", packages.sinol(time_limits={2: 500}), "the limits differ"),
        ("cms", packages.polygon(), "partial scores"),
        (
            "cms",
            packages.uoj("n_ex_tests 1\n") | packages.cases("ex_a{}.in", "ex_a{}.ans", "1"),
            "does not fit simple subtasks: losing points on",
        ),
        ("kattis", packages.italian() | {"sol/grader.py": ""}, "not in C or C++"),
        ("cms", packages.uoj() | {"require/primes.txt": "2 3"}, "extra files, such as primes.txt"),
    ],
)
@slow
def test_what_the_judge_cannot_express_is_refused_by_name(system, files, words, tmp_path):
    source = make(tmp_path / "add", files)
    said = refusal("export", source, "--format", system, "-o", tmp_path / "out")
    assert "cannot be exported" in said
    assert words in said
    assert not (tmp_path / "out").exists()


def test_a_limit_for_pypy_is_pointed_out(tmp_path):
    source = make(tmp_path / "add", packages.kattis_legacy())
    assert "PyPy" in dreaming("export", source, "--format", "cms", "-o", tmp_path / "out").stderr


@slow
def test_a_contest_goes_to_cms_whole(tmp_path):
    make(tmp_path / "week/add", packages.sinol())
    make(tmp_path / "week/sum", packages.cases("{}.in", "{}.out"))
    copy_cases(tmp_path / "week/dreaming", "sample.*", "edge-four-lone.*")
    done = dreaming("export", "week", "--format", "cms", "-o", "out", cwd=tmp_path)
    assert "cmsImportContest -L italy_yaml -i --no-statements" in done.stdout
    assert "sum: the package uses this assumption" in done.stderr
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
