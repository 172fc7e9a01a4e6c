"""Whole commands on random small packages with random task files: a score or exit 2."""

import json
import os
import random

import pytest

from tests.packages import CMS_CHECKER, CRASH, EVERY_FORMAT, RIGHT, SMALL_ONLY, WRONG, make
from tests.support import dreaming, slow, write

PROGRAMS = {"c.py": CMS_CHECKER, "m.py": RIGHT, "w.py": WRONG, "v.py": "input()", "x.py": CRASH}
PATHS = [*PROGRAMS, "none", "absent.cpp", ".", "..\\m.py"]
CASES = ['"*"', '["*1*", "*2*"]', '"*3*"', '{"*": 5}', "[]", "nothing"]
VALUES = {
    "time_limit": ["1", "500ms", "2000", "0.01"],
    "memory_limit": ["64", "1G", "1", "262144"],
    "points": ["[10, 90]", "[0, 0]", "100", "[1, 2, 3]", "[0.5, 1e-3]"],
    "tolerance": ["1e-6", "0", "5"],
    "tests": [".", "tests", '"*"', "[tests, data]"],
    "inputs": ['"*.in"', '"tests/*.in"', '"*"'],
    "answers": ['"*.out"', '"tests/*.out"', '"*"'],
    "checker_protocol": ["cms", "testlib", "kattis", "sinol", "uoj"],
    "interactor_protocol": ["testlib", "kattis", "uoj"],
    "checker_out_of": ["1", "100"],
    "processes": ["1", "2"],
    "user_io": ["std_io", "fifo_io"],
    "assumed": ["[time_limit]", "[]"],
    **{key: ["stdin", "a.txt", '""', "m.py"] for key in ("input_file", "output_file")},
    **{key: ["true", "false"] for key in ("ignore_case", "ignore_line_breaks", "output_only")},
    **dict.fromkeys(("checker", "model", "validator", "grader", "interactor", "manager"), PATHS),
}
ODD = ["", "~", "[]", "{}", "[[1]]", "{a: b}", "-1", "nan", "1e999", "*", "\t1", '"\\0"', "é"]
COMMANDS = [
    "grade {p} {s}",
    "grade {p} {s} --json --subtask 1",
    "grade {p}",
    "grade {p} --class {c} --report {t}/pages --csv -",
    "run {s} --tests {p}",
    "stress {s} --tests {p} --shrink-seconds 0.3",
    "verify {p}",
    "inspect {p}",
    "init {t}/start --from {p} --lang python",
]


def subtasks(rng):
    extras = ["", "", ", scoring: sum", ", scoring: product", ", number: 0", ", requires: [1]"]
    listed = (
        f"{{points: {rng.choice([0, 30, 70])}, cases: {rng.choice(CASES[:4] * 3 + CASES)}"
        f"{rng.choice(extras)}}}"
        for _ in range(rng.randint(1, 3))
    )
    return f"[{', '.join(listed)}]"


def task_file(rng):
    settings = {key: rng.choice(VALUES[key]) for key in rng.sample([*VALUES], rng.randrange(3))}
    if rng.random() < 0.4:
        settings["subtasks"] = subtasks(rng)
    if rng.random() < 0.15:
        settings[rng.choice([*VALUES, "subtasks"])] = rng.choice(ODD)
    return "".join(f"{key}: {value}\n" for key, value in settings.items())


def damaged(files, rng):
    name = rng.choice(sorted(files))
    text = json.dumps(files[name]) if isinstance(files[name], dict) else files[name]
    return files | {name: rng.choice([None, "", text[: len(text) // 2], text.replace("1", "0")])}


SEEDS = range(int(os.environ.get("SEEDS", 150)))


@pytest.mark.parametrize("seed", SEEDS)
@slow
def test_no_command_ends_in_a_traceback(seed, tmp_path):
    rng = random.Random(seed)
    files = EVERY_FORMAT[rng.choice(sorted(EVERY_FORMAT))]()
    files = damaged(files, rng) if rng.random() < 0.3 else files
    package = make(tmp_path / "add", files | PROGRAMS | {"dreaming.yaml": task_file(rng)})
    source = write(tmp_path / "class/ann.py", rng.choice([RIGHT, SMALL_ONLY, WRONG, CRASH]))
    places = {"p": package, "s": source, "c": source.parent, "t": tmp_path}
    done = dreaming(*(word.format(**places) for word in COMMANDS[seed % len(COMMANDS)].split()))
    assert done.returncode in (0, 1, 2)
    assert "Error:" in done.stderr if done.returncode == 2 else done.stdout + done.stderr
