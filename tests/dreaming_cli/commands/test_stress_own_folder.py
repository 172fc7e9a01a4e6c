"""`stress` with what a contestant has: a generator, a slow solution, and no validator."""

import json
import signal
import subprocess
from itertools import islice

import pytest

from tests.dreaming_cli.commands.test_stress_any_task import FILES, OWN, PACKAGE, READ, RIGHT
from tests.packages import make
from tests.support import DREAMING, dreaming, end_to_end, needs, refusal, slow

SAMPLE = {"mine_1.in": "2\n5 1\n", "mine_1.ans": "5\n"}
NO_VALIDATOR = {"p/input_validators/v.py": None}


def stress(folder, *arguments, files=None):
    make(folder, FILES | (files or {}))
    return dreaming("stress", "mine.py", *arguments, "--shrink-seconds", 300, cwd=folder)


def failure(folder, *arguments, files=None):
    return json.loads(stress(folder, *arguments, "--json", files=files).stdout)["failure"]


@slow
def test_the_saved_input_counts_among_the_tests_until_the_fault_is_mended(tmp_path):
    shown = stress(tmp_path, *OWN, "-o", "small.in", files=SAMPLE).stdout
    assert "No validator checked this input" in shown
    assert "Saved to small.in, with its answer in small.ans" in shown
    size, low, high = map(int, (tmp_path / "small.in").read_text().split())
    assert (size, (tmp_path / "small.ans").read_text()) == (2, f"{high}\n")
    assert low < high
    for command in (["grade", "mine.py"], ["run", "mine.py", "small.in"]):
        assert f"expected {high}, got {low}" in dreaming(*command, cwd=tmp_path).stdout
    assert stress(tmp_path, *OWN, "-o", "small.in").returncode == 1
    make(tmp_path, {"mine.py": RIGHT})
    graded = json.loads(dreaming("grade", "mine.py", "--json", cwd=tmp_path).stdout)
    assert [case["verdict"] for case in graded["solutions"][0]["cases"]] == ["AC", "AC"]


def test_a_test_of_the_users_own_may_be_replaced_but_a_sample_may_not(tmp_path):
    files = {"mine.py": "print(0)", "right.py": "print(1)", "new": "1\n"}
    files |= {"mine_1.in": "5\n", "mine_1.ans": "5\n", "sample1.in": "6\n", "sample1.ans": "6\n"}
    make(tmp_path, files)
    arguments = ("stress", "mine.py", "--reference", "right.py", "--from", "new", "-o")
    assert "will not overwrite" in refusal(*arguments, "sample1.in", cwd=tmp_path)
    shown = dreaming(*arguments, "mine_1.in", cwd=tmp_path).stdout
    assert "Saved to mine_1.in, with its answer in mine_1.ans" in shown
    assert [(tmp_path / name).read_text() for name in ("mine_1.in", "mine_1.ans")] == ["1\n"] * 2


def test_a_copy_of_the_solution_as_its_reference_is_pointed_out(tmp_path):
    make(tmp_path, {"mine.py": "print(0)", "right.py": "print(0)", "new": "1\n"})
    done = dreaming("stress", "mine.py", "--reference", "right.py", "--from", "new", cwd=tmp_path)
    assert (done.returncode, "right.py has the same text" in done.stdout) == (0, True)


@end_to_end
def test_an_answer_is_replaced_only_along_with_its_input(tmp_path):
    make(tmp_path, FILES | {"small.ans": "kept"})
    assert "small.ans" in refusal("stress", "mine.py", *OWN, "-o", "small.in", cwd=tmp_path)
    assert (tmp_path / "small.ans").read_text() == "kept"


@slow
@pytest.mark.parametrize("validator", [None, "raise SystemExit(42)"])
def test_a_case_is_shrunk_by_the_rules_that_the_tests_share(validator, tmp_path):
    failed = failure(tmp_path, *PACKAGE, files={"p/input_validators/v.py": validator})
    assert (failed["input"], failed["origin"]) == ("2\n1 2\n", "case secret/long")
    assert failed["unvalidated"]


@slow
def test_every_right_solution_must_agree(tmp_path):
    other = {"p/submissions/accepted/other.py": READ + "print(max(a) if n != 2 or a[0] > 4 else 0)"}
    size, first, _ = failure(tmp_path, *PACKAGE, files=NO_VALIDATOR | other)["input"].split()
    assert (size, first) == ("2", "5")


@slow
@needs("g++")
def test_the_reference_must_run_clean_under_the_sanitizers(tmp_path):
    source = """#include <algorithm>
    #include <iostream>
    int main() {
        int n, best = 0;
        for (std::cin >> n; n--;) {
            int a;
            std::cin >> a;
            best = std::max(best, a);
        }
        volatile int less = best - 6, unused = -2147483647 + less;
        std::cout << best;
    }"""
    files = NO_VALIDATOR | {"slow.cpp": source}
    failed = failure(tmp_path, *PACKAGE, "--reference", "slow.cpp", files=files)
    assert failed["input"] == "2\n1 5\n"  # any less overflows


@slow
def test_the_one_failing_test_is_found_among_several(tmp_path):
    loop = "for _ in range(int(input())):\n    input(); a = list(map(int, input().split()))\n    "
    generator = """import random, sys
random.seed(sys.argv[1])
print(40)
for _ in range(40):
    print(n := random.randint(1, 9))
    print(*(random.randint(1, 50) for _ in range(n)))"""
    files = {"gen.py": generator, "right.py": loop + "print(sum(a))"}
    files["mine.py"] = loop + "print(sum(a) + (7 in a))"
    assert failure(tmp_path, *OWN, files=files)["input"] == "1\n1\n7\n"


@slow
def test_a_students_page_shows_no_input_that_no_validator_has_checked(tmp_path):
    make(tmp_path, FILES | NO_VALIDATOR | {"class/ada.py": FILES["mine.py"]})
    dreaming("grade", "p", "--class", "class", "--report", "pages", cwd=tmp_path)
    [page] = (tmp_path / "pages/students").iterdir()
    assert "A tiny input" not in page.read_text()
    assert "expected 999, got 998" in page.read_text()


@slow
def test_with_no_reference_a_generator_finds_crashes(tmp_path):
    files = SAMPLE | {"mine.py": READ + "print(a[2])"}
    shown = stress(tmp_path, "--gen", "gen.py", "-o", "crash.in", files=files).stdout
    assert "IndexError" in shown
    assert "Answers to new inputs are not checked; add --reference FILE." in shown
    assert [path.name for path in tmp_path.glob("crash.*")] == ["crash.in"]


@slow
def test_a_generator_that_repeats_itself_is_pointed_out(tmp_path):
    done = stress(tmp_path, *OWN, "--seconds", 5, files={"gen.py": "print('1\\n1')"})
    assert done.returncode == 0
    assert "gen.py prints the same input for every seed" in done.stderr


@slow
def test_the_output_that_failed_is_shown_though_the_next_run_differs(tmp_path):
    failed = failure(tmp_path, *OWN, files={"mine.py": "import time; print(time.time_ns())"})
    assert f"got {failed['output'].strip()}" in failed["detail"]


@end_to_end
@slow
def test_an_interruption_shows_and_saves_the_best_failure_so_far(tmp_path):
    hangs = "\nif n < 90: import time; time.sleep(0.5)"
    make(tmp_path, FILES | {"mine.py": FILES["mine.py"] + hangs})
    with subprocess.Popen(
        [*DREAMING, "stress", "mine.py", *PACKAGE, "-o", "best.in", "--json", "--verbose"],
        cwd=tmp_path,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        runs = (line for line in process.stderr if b"running in" in line)
        next(islice(runs, 20, None))  # the search takes fewer
        process.send_signal(signal.SIGINT)
        failed = json.loads(process.communicate()[0])["failure"]
    assert (process.returncode, failed["shrinking"]) == (130, "interrupted")
    assert (tmp_path / "best.in").read_text() == failed["input"]
    assert (tmp_path / "best.ans").read_text().split() == failed["input"].split()[-1:]
