"""`stress` with an interactor or a manager: guess a number from 1 to 20."""

import json

from tests.packages import MANAGER, SMALL_ONLY, ioi_export, make
from tests.support import dreaming, end_to_end, refusal, slow

INTERACTOR = """import sys
secret = int(open(sys.argv[1]).read())
legal = range(2, 21).index(secret)
for _ in range(int(open(sys.argv[3]).read()) if READS_ANSWER else 5):
    guess = int(input())
    print("=" if guess == secret else "<" if secret < guess else ">", flush=True)
    if guess == secret:
        sys.exit(0)
sys.exit(1)"""
STARTS_AT_FOUR = """low, high = 4, 20
while True:
    middle = max(4, (low + high) // 2)
    print(middle, flush=True)
    if (reply := input()) == "=":
        break
    low, high = (low, middle - 1) if reply == "<" else (middle + 1, high)"""
FILES = {
    "a.py": STARTS_AT_FOUR,
    "judge.py": INTERACTOR.replace("READS_ANSWER", "False"),
    "g.py": "import sys; print(23 - 10 * int(sys.argv[1]))",
}
STRESS = ("stress", "a.py", "--interactor", "judge.py", "--gen", "g.py", "--count", 2)


@end_to_end
def test_the_failing_dialogue_is_shown_and_no_answer_is_saved(tmp_path):
    make(tmp_path, FILES | {"g.py": "print(3)"})
    done = dreaming(*STRESS, "-o", "a_1.in", cwd=tmp_path)
    assert done.returncode == 1
    assert "Input\n3\n" in done.stdout
    assert "Dialogue\n  you: 12\njudge: <\n" in done.stdout
    assert "--reference" not in done.stdout
    assert [path.name for path in tmp_path.glob("a_1.*")] == ["a_1.in"]


@slow
def test_a_traceback_of_the_interactor_only_rejects_a_shrunk_input(tmp_path):
    make(tmp_path, FILES | {"a_1.in": "0\n", "a_2.in": "9\n", "g.py": "print(3)"})
    failure = json.loads(dreaming(*STRESS, "--json", cwd=tmp_path).stdout)["failure"]
    assert (failure["input"], failure["verdict"]) == ("2\n", "WA")
    assert failure["dialogue"][:2] == [
        {"from": "solution", "process": 0, "text": "12\n"},
        {"from": "judge", "process": 0, "text": "<\n"},
    ]


@slow
def test_a_traceback_on_a_generated_input_is_an_error_that_shows_the_input(tmp_path):
    shown = refusal(*STRESS, cwd=make(tmp_path, FILES | {"g.py": "print(1)"}))
    assert "Input\n1\nError: the interactor judge.py " in shown


@slow
def test_a_reference_prints_the_answer_that_the_interactor_reads(tmp_path):
    files = {"judge.py": INTERACTOR.replace("READS_ANSWER", "True"), "r.py": "input(); print(6)"}
    files |= {"a_1.in": "12\n", "a_1.ans": "6\n", "g.py": "print(3)"}
    make(tmp_path, FILES | files)
    assert "the interactor reads the answer file" in refusal(*STRESS, cwd=tmp_path)
    done = dreaming(*STRESS, "--reference", "r.py", "--json", cwd=tmp_path)
    failure = json.loads(done.stdout)["failure"]
    replies = [turn for turn in failure["dialogue"] if turn["from"] == "judge"]
    assert (failure["answer"], len(replies)) == ("6\n", 6)


@slow
def test_a_manager_needs_no_reference(tmp_path):
    package = ioi_export("Communication", [1, "alone", "std_io"]) | {"graders/manager.py": MANAGER}
    make(tmp_path / "p", package)
    done = dreaming("stress", "a.py", "--tests", "p", cwd=make(tmp_path, {"a.py": SMALL_ONLY}))
    assert done.returncode == 1
    assert "Dialogue\njudge: " in done.stdout
    assert "Not shrunk" not in done.stdout
