import csv
import json
import os
import re
import subprocess
from importlib import import_module

import click
import pytest

from grader.reports.solution_report import print_solution
from tests.library import printed, scoreboard_of
from tests.packages import READ, RIGHT, italian, make
from tests.support import (
    DREAMING,
    SAMPLE,
    TESTDATA,
    copy_cases,
    dreaming,
    earned,
    end_to_end,
    grade,
    on_a_terminal,
    refusal,
    slow,
    write,
)


def test_json_contract(sample):
    report = json.loads(dreaming("grade", sample, "--json", "--sandbox", "off").stdout)
    assert (report["schema"], report["sandbox"]) == (1, "none")
    [solution] = report["solutions"]
    assert solution.items() >= {"verdict": "AC", "score": 35, "max_score": 100}.items()
    assert solution["subtasks"][0] == {"id": 1, "points": 14, "earned": 0, "verdict": "not tested"}
    assert solution["subtasks"][4] == {"id": 5, "points": 12, "earned": 12, "verdict": "AC"}
    [case] = solution["cases"]
    assert (case["name"], case["subtasks"], case["detail"]) == ("sample", [5, 6], "")
    assert min(case["cpu_seconds"], case["wall_seconds"], case["memory_bytes"]) > 0


@slow
def test_a_failed_case_costs_every_subtask_it_belongs_to(tmp_path):
    folder = copy_cases(tmp_path, "sample.*", "edge-two-pairs-min.*")
    write(folder / "sample.out", "17")
    solution = grade(folder)
    assert (solution["verdict"], solution["score"], earned(solution)) == ("WA", 65, [1, 2, 3, 4])
    assert solution["cases"][1]["detail"] == "expected 17, got 18"


@slow
def test_the_last_screen_holds_the_first_failures_and_the_summary():
    lines = dreaming(
        "grade", "testdata", "--cmd", "echo 18", cwd=TESTDATA.parent
    ).stdout.splitlines()
    assert max(map(len, lines)) <= 80
    assert len(lines) > len(list(TESTDATA.glob("*.in")))
    screen = "\n".join(lines[-23:])
    assert "WA on edge-four-lone: expected 6, got 18" in screen
    assert "Score: 0/100" in screen
    assert "\x1b" not in screen


@slow
def test_a_terminal_gets_progress_and_colour_unless_no_color(sample):
    shown = on_a_terminal("grade", sample)
    assert "\x1b[32mAC" in shown
    assert "%" in shown
    plain = on_a_terminal("grade", sample, NO_COLOR="1")
    assert "not tested" in plain
    assert "\x1b" not in plain


@pytest.mark.parametrize("several", [False, pytest.param(True, marks=slow)])
def test_hostile_names_and_output_are_shown_as_text(several, tmp_path):
    name = os.fsdecode(b"[bold]\x1b[2J\xff")
    write(tmp_path / f"{name}.in", SAMPLE)
    write(tmp_path / f"{name}.out", "18")
    solution = write(tmp_path / f"{name}.py", r"import os; os.write(1, b'[/red]\x1b]0;x\x07\xfe')")
    arguments = ["grade", tmp_path, solution, *["--cmd", "echo 18"] * several]
    for shown in (dreaming(*arguments).stdout, dreaming(*arguments, "--json").stdout):
        assert "\x1b" not in shown
        assert r"[bold]\x1b[2J\xff" in shown.replace("\\\\", "\\")
        assert r"[/red]\x1b]0;x\x07\xfe" in shown.replace("\\\\", "\\")


@slow
def test_a_class_is_ranked_whatever_goes_wrong_for_some(sample, tmp_path):
    sources = {
        "a/=cmd().py": "print(17)",
        "a/same.py": "print(18)",
        "b/same.py": "def (",
        "b/\u00e9ve.py": "print(18)",
        "b/lost.pas": "",
        "b/shared.h": "",
    }
    paths = [write(tmp_path / name, source) for name, source in sources.items()]
    done = dreaming("grade", sample, *paths, "--csv", tmp_path / "s.csv", env={"PATH": tmp_path})
    assert done.returncode == 2
    assert "lost.pas: fpc is not on PATH" in done.stderr
    assert re.search(r"(?m)^1 +a/same.py +- +- +- +- +12 +23 +35 ", done.stdout)
    assert (tmp_path / "s.csv").read_bytes().startswith(b"\xef\xbb\xbfrank,")
    with open(tmp_path / "s.csv", encoding="utf-8-sig", newline="") as file:
        rows = [(row["rank"], row["solution"], row["verdict"]) for row in csv.DictReader(file)]
    assert rows == [
        ("1", "a/same.py", "AC"),
        ("1", "\u00e9ve.py", "AC"),
        ("3", "'=cmd().py", "WA"),
        ("3", "b/same.py", "CE"),
        ("", "lost.pas", "not graded"),
    ]


def test_csv_overwrites_neither_a_solution_nor_a_case(sample, tmp_path):
    solution = write(tmp_path / "alice.py", "print(18)")
    for target in (solution, sample / "sample.out"):
        before = target.read_bytes()
        assert "will not overwrite" in refusal("grade", sample, "--csv", target)
        assert target.read_bytes() == before


@pytest.mark.parametrize("value", ["0", "-1", "nan", "inf", "soon"])
def test_a_senseless_limit_is_a_usage_error(value, sample):
    assert "--time-limit" in refusal("grade", sample, "--time-limit", value)


@pytest.mark.parametrize(("jobs", "verdict"), [(2, "AC"), (1, "TLE")])
@slow
def test_a_close_tle_is_run_again_alone_only_if_others_ran(jobs, verdict, sample, tmp_path):
    write(sample / "other.in", "2 0 18\n")
    write(sample / "other.out", "18")
    slow_once = f"""import os, time
if input().startswith("12") and not os.path.exists("{tmp_path}/seen"):
    open("{tmp_path}/seen", "w").close()
    while time.process_time() < 0.55: pass
print(18)"""
    options = ("--sandbox", "off", "--time-limit", 0.5, "-j", jobs)
    other, slow = grade(sample, write(tmp_path / "a.py", slow_once), *options)["cases"]
    assert (slow["verdict"], slow["ran_again"], other["ran_again"]) == (verdict, jobs > 1, False)
    assert (slow["unstable"], other["unstable"]) == (jobs > 1, False)


@end_to_end
def test_closed_standard_streams_do_not_disturb_grading(sample, tmp_path):
    command = [*DREAMING, "grade", sample, "--csv", tmp_path / "s.csv"]
    assert subprocess.run(command, preexec_fn=lambda: os.closerange(0, 3)).returncode == 0
    assert '"built-in","AC",35' in (tmp_path / "s.csv").read_text()


def test_limits_take_units(sample):
    def limits(seconds, memory):
        options = ("--time-limit", seconds, "--memory-limit", memory, "--json")
        reported = json.loads(dreaming("grade", sample, "--cmd", "true", *options).stdout)["limits"]
        return reported["cpu_seconds"], reported["memory_bytes"] >> 20

    assert limits("500ms", "256M") == (0.5, 256)
    assert limits("1.5 s", "0.5GiB") == (1.5, 512)
    assert "write it as 256, 256M or 1G" in refusal("grade", sample, "--memory-limit", "2s")


def test_a_mistyped_command_gets_a_suggestion(sample):
    assert "Did you mean 'grade'?" in refusal("garde")
    assert "Did you mean: dreaming solve sample.in" in refusal("sample.in", cwd=sample)
    assert "Did you mean" not in refusal("xyzzy")


@slow
def test_names_survive_a_narrow_terminal(tmp_path):
    folder = copy_cases(tmp_path / "cases", "size-3000-forest-*")
    names = ["alexandra-papadopoulou.py", "bo.py"]
    paths = [write(tmp_path / name, "print(1)") for name in names]
    narrow = {"COLUMNS": "45", "NO_COLOR": "1"}
    rows = on_a_terminal("grade", folder, paths[0], **narrow).split("\r\n\r\n")[0].splitlines()[1:]
    assert {row.split()[0] for row in rows} == {path.stem for path in folder.glob("*.in")}
    assert max(map(len, rows)) <= 45
    assert re.search(rf"(?m)^1 +{names[0]} +0", on_a_terminal("grade", folder, *paths, **narrow))


def twelve_subtasks(folder):
    """Make a task whose subtask K has the one case "K 0", under long names."""
    files = {"problem.yaml": "type: scoring", ".timelimit": "1"}
    files["data/secret/testdata.yaml"] = "on_reject: continue\ngrader_flags: accept_if_any_accepted"
    for number in range(1, 13):
        group = f"data/secret/group{number:02d}-with-no-further-constraints-on-any-of-the-values"
        files[f"{group}/testdata.yaml"] = "accept_score: 5\nrange: 0 5\ngrader_flags: min"
        files[f"{group}/random-adversarial-caterpillar.in"] = f"{number} 0"
        files[f"{group}/random-adversarial-caterpillar.ans"] = f"{number}"
    return make(folder, files)


@slow
def test_each_distinct_cause_is_printed_once_with_its_subtasks(tmp_path):
    source = READ + "if a == 5: [][a]\nif a > 10: {}[a]\nprint(a + (a < 4))"
    board = scoreboard_of(twelve_subtasks(tmp_path / "p"), write(tmp_path / "a.py", source))
    text = printed(print_solution, board, board.results[0])
    causes = re.findall(r"(?m)^(Subtasks? [-\d]+): (\w+) on", text)
    assert causes == [("Subtasks 1-3", "WA"), ("Subtask 5", "RE"), ("Subtasks 11-12", "RE")]
    assert max(map(len, text.splitlines())) <= 80
    assert text.partition("Subtask  Name")[2].partition("\n\n")[0].count("\n") == 12


@slow
def test_a_large_class_starts_with_its_scoreboard_and_ends_with_what_to_check(tmp_path):
    files = {f"student{n}/a.py": READ + f"print(a % {n + 2})" for n in range(10)}
    files |= {f"absent{n}/notes.pdf": "" for n in range(2)}
    done = dreaming(
        "grade", twelve_subtasks(tmp_path / "p"), "--class", make(tmp_path / "c", files)
    )
    lines = done.stdout.splitlines()
    assert lines[1].split()[:6] == ["1", "student9", ".....", ".....", "WW", "50"]
    assert sum("wrong answer):" in line for line in lines) == 1
    assert lines[-1] == "absent0, absent1: no source among notes.pdf"


@pytest.mark.parametrize("name", ["grade", "run", "stress", "verify"])
def test_the_help_has_every_option_in_a_section_and_no_range(name):
    command = import_module(f"dreaming_cli.commands.{name}").command
    text = command.get_help(click.Context(command))
    options = (option for option in command.params if isinstance(option, click.Option))
    assert [
        option for option in options if not re.search(rf"(?m)^  {option.opts[0]}\b", text)
    ] == []
    assert "<=" not in text


@slow
def test_dreamings_own_cases_go_by_numbers_that_other_commands_take(tmp_path):
    source = write(tmp_path / "a.py", "print(18)")
    report = dreaming("grade", source, "--fail-fast").stdout
    name, answer = re.search(r"WA on (case-\d+): expected (\d+)", report).groups()
    assert not re.search(r"edge-|size-|Case +Verdict", report)
    assert "Task: Dreaming." in report
    assert f"Expected\n{answer}\n" in dreaming("run", source, name).stdout
    assert f"expected {answer}," in dreaming("grade", source, "--case", name).stdout


@pytest.mark.parametrize(
    ("files", "options", "hint"),
    [
        ({"t/1.in": SAMPLE, "t/1.out": "18"}, [], "--no-spoilers --from t/1.in"),
        (italian() | {"sol/solution.py": RIGHT}, ["--case", "000"], "--tests . --from 000"),
    ],
    ids=["Dreaming", "package"],
)
def test_a_failure_ends_with_the_stress_command_that_shrinks_it(files, options, hint, tmp_path):
    tests = "." if options else "t"
    arguments = ("grade", tests, "--cmd", "true", "--summary", *options)
    lines = dreaming(*arguments, cwd=make(tmp_path, files)).stdout.splitlines()
    assert lines[0] == "Failed on 1 case"
    assert lines[-2:] == ["To shrink a failing case:", f"dreaming stress --cmd true {hint}"]


def test_a_single_input_file_gives_no_score(sample):
    lines = dreaming("grade", sample / "sample.in", "--cmd", "echo 18").stdout.splitlines()
    assert lines[1].split()[:2] == ["sample", "AC"]
    assert lines[-1].startswith("No score: one input ran")


@end_to_end
def test_a_class_is_ranked(sample, tmp_path):
    folder = make(tmp_path / "class", {"ann.py": "print(17)", "bo.py": "print(18)"})
    done = dreaming("grade", sample, "--class", folder)
    assert re.findall(r"(?m)^(\d) +(\w+) ", done.stdout)[:2] == [("1", "bo"), ("2", "ann")]
    assert (done.returncode, done.stdout.splitlines()[-1]) == (1, "2 students, 2 attempts.")
