"""Grading a class through the command line. test_grading.py has the rules, with no process."""

import csv
import json
import os
import re
import signal
import subprocess
import threading
import time

import pytest

from grader.judge.read_write_lock import ReadWriteLock
from tests import packages
from tests.classes import zipped
from tests.packages import READ, RIGHT, SMALL_ONLY, make
from tests.support import (
    DREAMING,
    copy_cases,
    dreaming,
    end_to_end,
    needs,
    on_a_terminal,
    processes_naming,
    refusal,
    slow,
    write,
)

LARGE_ONLY = READ + "print(a + b if a > 100 else 0)"


@pytest.fixture
def task(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    return make(tmp_path / "add", packages.italian())


def graded(*arguments, **options):
    return json.loads(dreaming("grade", *arguments, "--json", **options).stdout)


def scores(report):
    return {student["name"]: student["score"] for student in report["students"]}


def test_attempts_combine_as_at_the_ioi_unless_one_is_picked(task, tmp_path):
    files = {"ann/1.py": LARGE_ONLY, "ann/2.py": SMALL_ONLY, "bo/1.py": RIGHT, "bo/2.py": "print("}
    archive = zipped(tmp_path / "class.zip", files)
    report = graded(task, "--class", archive, "-j1")
    assert scores(report) == {"ann": 100, "bo": 100}
    ann, bo = report["students"]
    assert (ann["verdict"], [attempt["counted"] for attempt in ann["attempts"]]) == (
        "AC",
        [True, True],
    )
    assert [(attempt["verdict"], attempt["counted"]) for attempt in bo["attempts"]] == [
        ("AC", True),
        ("CE", False),
    ]
    assert report["solutions"][ann["attempts"][1]["solution"]]["name"] == "ann/2.py"
    assert scores(graded(task, "--class", archive, "--pick", "best")) == {"ann": 65, "bo": 100}
    assert scores(graded(task, "--class", archive, "--pick", "last")) == {"ann": 35, "bo": 0}


@slow
def test_parts_of_an_all_or_nothing_task_do_not_combine(tmp_path):
    task = make(
        tmp_path / "add",
        packages.kattis_new("pass-fail")
        | dict.fromkeys(f"data/secret/{name}/test_group.yaml" for name in ("small", "vast")),
    )
    archive = zipped(
        tmp_path / "class.zip", {"ann/1.py": LARGE_ONLY, "ann/2.py": SMALL_ONLY, "b/1.py": RIGHT}
    )
    assert scores(graded(task, "--class", archive)) == {"ann": 0, "b": 100}


@end_to_end
def test_the_csv_has_a_row_for_every_student(task, tmp_path):
    files = {
        "=Ann_12_assignsubmission_file/a.py": SMALL_ONLY,
        "Bo_7_assignsubmission_file/essay.docx": "",
        "Cy_8_assignsubmission_file/a.pas": "begin end.",
        "Иван_9_assignsubmission_file/a.py.txt": RIGHT,
    }
    arguments = ("--class", zipped(tmp_path / "class.zip", files), "--csv", tmp_path / "s.csv")
    done = dreaming("grade", task, *arguments, env={"PATH": tmp_path})
    assert (done.returncode, "Cy/a.pas: fpc is not on PATH" in done.stderr) == (2, True)
    assert "Bo: no source among essay.docx" in done.stdout
    with open(tmp_path / "s.csv", encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [
        (row["rank"], row["student"], row["id"], row["verdict"], row["score"]) for row in rows
    ] == [
        ("1", "Иван", "9", "AC", "100"),
        ("2", "'=Ann", "12", "WA", "35"),
        ("", "Bo", "7", "nothing to grade", "0"),
        ("", "Cy", "8", "not graded", ""),
    ]
    assert rows[2]["detail"] == "no source among essay.docx"


def test_a_run_that_graded_nobody_replaces_no_file(task, tmp_path):
    folder = make(tmp_path / "class", {"ann/a.docx": "", "bo/b.docx": ""})
    scores_file = write(tmp_path / "s.csv", "good")
    for who in (["--class", folder], sorted(folder.iterdir())):
        assert dreaming("grade", task, *who, "--csv", scores_file).returncode == 2
        assert scores_file.read_text() == "good"
    assert "work only with --class" in refusal("grade", task, "--fresh")
    assert "no SOLUTION" in refusal("grade", task, "--class", *sorted(folder.iterdir()))


@slow
def test_a_verdict_is_reused_until_something_could_change_it(task, tmp_path):
    folder = make(tmp_path / "class", {"ann.py": RIGHT, "bo.py": SMALL_ONLY})

    def reused(*options):
        report = graded(task, "--class", folder, "--csv", folder / "scores.csv", *options)
        return [row["name"] for row in report["students"] if row["attempts"][0]["reused"]]

    first = graded(task, "--class", folder)
    assert graded(task, "--class", folder)["solutions"] == first["solutions"]
    write(folder / "cy.py", RIGHT)
    assert reused() == ["ann", "bo"]
    write(folder / "bo.py", RIGHT)
    assert reused() == ["ann", "cy"]
    for option in ("--fresh", "--time-limit=2", "--strict", "--subtask=1"):
        assert reused(option) == []
    write(task / "output" / "output2.txt", "1101\n")
    assert reused() == []
    for entry in (tmp_path / "cache" / "dreaming" / "verdicts").glob("[!.]*"):
        os.truncate(entry, 99)
    assert reused() == []
    (folder / "scores.csv").unlink()
    assert "3 students, 3 attempts, 3 reused" in dreaming("grade", task, "--class", folder).stdout


@needs("gcc")
@slow
def test_a_changed_header_or_compiler_is_graded_again(sample, tmp_path):
    source = '#include <stdio.h>\n#include "a.h"\nint main() { printf("%d", ANSWER); }'
    folder = make(
        tmp_path / "class", {"ann/a.c": source, "ann/a.h": "#define ANSWER 18", "b/x": ""}
    )
    assert scores(graded(sample, "--class", folder))["ann"] == 35
    assert graded(sample, "--class", folder, env={"CC": "gcc -O1"})["reused"] == 0
    write(folder / "ann/a.h", "#define ANSWER 17")
    assert scores(graded(sample, "--class", folder))["ann"] == 0


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
@slow
@end_to_end
def test_a_stopped_run_resumes_where_it_stopped(stop, task, tmp_path):
    waits = f"import os; os.execvp('tail', ['tail', '-f', '/dev/null', '{tmp_path}/waits'])"
    folder = make(tmp_path / "class", {"ann.py": RIGHT, "bo.py": waits})
    options = ("--class", folder, "--time-limit", "60", "-j1")
    with subprocess.Popen(
        [*DREAMING, "grade", task, *options],
        stdout=subprocess.PIPE,
        text=True,
        env=os.environ | {"TMPDIR": str(tmp_path)},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while not processes_naming(f"\0{tmp_path}/waits\0"):
            assert process.poll() is None
            time.sleep(0.02)
        process.send_signal(stop)
        assert bool(re.search(r"1 +ann +35 +65 +100", process.stdout.read())) == (
            stop == signal.SIGINT
        )
    write(folder / "bo.py", RIGHT)
    assert graded(task, *options)["reused"] == 1


@slow
def test_an_endless_loop_costs_a_bounded_wait_even_in_a_pipe(tmp_path):
    cases = copy_cases(tmp_path / "cases", "edge-*")
    folder = make(tmp_path / "class", {"ann.py": "while True: pass", "bo.py": "print(0)"})
    report = graded(cases, "--class", folder, "--time-limit", "200ms", "--fresh")
    endless, wrong = report["solutions"]
    assert (endless["score"], endless["complete"], wrong["skipped_cases"]) == (0, True, 0)
    assert len(endless["cases"]) < 8 < len(wrong["cases"])


@end_to_end
def test_one_bar_covers_the_class_with_an_estimate(task, tmp_path):
    shown = on_a_terminal(
        "grade", task, "--class", make(tmp_path / "c", {"a.py": RIGHT, "b.py": RIGHT})
    )
    assert re.search(r"Graded 2 of 2 .*left:", shown)


def test_an_exclusive_lock_holder_is_alone_and_shared_holders_overlap():
    lock, present, seen = ReadWriteLock(), [], []

    def take(turn):
        for _ in range(50):
            with turn():
                present.append(turn)
                time.sleep(0.0005)
                seen.append((turn, len(present)))
                present.remove(turn)

    kinds = [lock.hold_exclusive, lock.hold_shared] * 3
    threads = [threading.Thread(target=take, args=[turn]) for turn in kinds]
    for step in ("start", "join"):
        for thread in threads:
            getattr(thread, step)()
    assert {count for turn, count in seen if turn == lock.hold_exclusive} == {1}
    assert max(count for _, count in seen) > 1


@slow
def test_a_class_is_graded_whatever_the_locale_and_line_ends(tmp_path):
    task = make(tmp_path / "add", packages.italian(title="Somme à deux"))
    files = {"Иван/решение.py": RIGHT, "bo/sol.txt": f"# mine\r{RIGHT}".replace("\n", "\r")}
    options = ("--class", zipped(tmp_path / "class.zip", files), "--report", tmp_path / "pages")
    env = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    assert scores(graded(task, *options, env=env)) == {"bo": 100, "Иван": 100}
    assert (tmp_path / "pages" / "students" / "Иван.html").exists()
