"""Parsing dreaming.yaml as people type it and as their editors save it."""

import codecs

import pytest

from grader.common.errors import GraderError
from tests.library import judge_each, load_files, load_task
from tests.packages import CMS_CHECKER, EVERY_FORMAT, READ, RIGHT, cases, make, members
from tests.support import MIB, SAMPLE, slow, write

BARE = cases("t/{}.in", "t/{}.out") | {"code/new.py": CMS_CHECKER}


def load(tmp_path, text):
    return load_files(tmp_path, BARE | {"dreaming.yaml": text})


@pytest.mark.parametrize(
    ("time", "memory", "seconds", "mebibytes"),
    [
        ("2s", "256 MB", 2, 256),
        ("1500 ms", "1G", 1.5, 1024),
        ("2 seconds", "65536KiB", 2, 64),
        ("3600s", "1", 3600, 1),
        ("120s", "64 megabytes", 120, 64),
        ("\u00a00.5", "\t32", 0.5, 32),
    ],
)
def test_a_limit_takes_a_unit(time, memory, seconds, mebibytes, tmp_path):
    task = load(tmp_path, f"time_limit: {time}\nmemory_limit: {memory}")
    assert (task.limits.cpu_seconds, task.limits.memory_bytes) == (seconds, mebibytes * MIB)
    assert task.provenance.warnings == ()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("time_limit: 2000", "is 2000 seconds, but looks like ms"),
        ("memory_limit: 65536", "is 65536 MiB, but looks like KiB"),
        ("tolerance: 6", "not a number of digits"),
        ("time_limit: 1\n\ntime_limit: 2", "line 3 gives time_limit again"),
        ("subtasks:\n- points: 1\n  cases: '*'\n  points: 2", "line 4 gives points again"),
    ],
)
def test_a_likely_mistake_gets_a_warning(text, words, tmp_path):
    [warning] = load(tmp_path, text).provenance.warnings
    assert words in warning


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("subtasks:\n\t- points: 1", "line 2 is indented with a tab"),
        ("name: a\ninputs: *.in", "line 2 has a value that starts with *; put it in quotes"),
        ("subtasks:\n- {points: 1, cases: [*]}", "line 2 has a value that starts with *"),
        ("subtasks:\n- points: 1\n  cases:\n  - *", "line 4 has a value that starts with *"),
        ('checker: "code\\check.py"', "line 1 has a backslash"),
        ('\nchecker: "code\\new.py"', "line 2 has a backslash"),
        ("time_limit:2", "line 1 has no space after a colon"),
        ("title: a:b\ntime_limit:2\nname: a", "line 2 has no space after a colon"),
        ("subtasks:\n- {points:40, cases: 1}", "line 2 has no space after a colon"),
        ("subtasks:\n-points: 40", "line 2 has no space after its dash"),
        ("time_limit = 2", 'line 1 has no ":" after its key'),
        ("time_limit\uff1a2", 'line 1 has no ":" after its key'),
        ("title: Day 1: Echo", "line 1 has a second colon"),
        ("points: [1, 2\nname: a", "the bracket or the quotes from line 1"),
        ("name: a\n  title: b", "line 2"),
        ("subtasks:\n- points: 1\ncases: 1", "cases is not a key at this level"),
        ("subtasks:\n  points: 1\n  cases: 1", 'start each subtask with "- "'),
        ("points: 30, 70", "write it as [30, 70]"),
        ("time_limit: 2h", "has an unknown unit; write it as 2, 2s or 500ms"),
        ("time_limit: 5000", "the maximum is 3,600; give its unit, as in 500ms"),
        ("```yaml\nname: a\n```", "line 1 is a Markdown code fence"),
        ("time_limit: 0", "should be a number from 0.001 to 3600"),
        ("tests: []", "tests has no value"),
        ("time_limit: [1]", "but is a list"),
        ("{\\rtf1\\ansi time_limit: 2}", "save it as plain text"),
    ],
)
def test_a_syntax_error_is_explained(text, words, tmp_path):
    with pytest.raises(GraderError) as caught:
        load(tmp_path, text)
    assert words in str(caught.value)


def test_a_path_may_have_backslashes(tmp_path):
    task = load(tmp_path, "checker: .\\code\\new.py\ninputs: t\\*.in\nanswers: 't\\*.out'")
    assert (task.checker.code.main.name, len(task.cases)) == ("new.py", 3)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("title: x", (True, True, True, True)),
        ("input_file: stdin\noutput_file: STDOUT", (True, False, True, False)),
        ("input_file: standard input\noutput_file: none", (True, False, True, False)),
        ("input_file: stdin", (True, False, True, True)),
        ("input_file: a.in", (False, False, True, True)),
        ("output_file: stdout", (True, True, True, False)),
        ("output_file: a.out", (True, True, False, False)),
    ],
)
def test_a_stream_key_changes_only_its_own_stream(text, expected, tmp_path):
    streams = load(tmp_path, text).streams
    inputs = (streams.stdin, streams.takes_any_input)
    assert (*inputs, streams.stdout, streams.takes_any_output) == expected


@slow
@pytest.mark.parametrize(
    ("text", "source", "score"),
    [
        ("input_file: stdin\noutput_file: STDOUT", RIGHT, 100),
        ("input_file: standard input\noutput_file: none", RIGHT, 100),
        ("input_file: stdin", READ + "print(a + b, file=open('sum.out', 'w'))", 100),
        ("input_file: a.in", "import sys; sys.stdin = open('b.in')\n" + RIGHT, 0),
        ("output_file: stdout", "import sys; sys.stdin = open('b.in')\n" + RIGHT, 100),
        ("output_file: stdout", READ + "print(a + b, file=open('sum.out', 'w'))", 0),
    ],
)
def test_a_stream_key_changes_the_score_of_a_real_run(text, source, score, tmp_path):
    tests = make(tmp_path / "add", cases("{}.in", "{}.out") | {"dreaming.yaml": text})
    assert judge_each(tests, {"a.py": source})["a.py"]["score"] == score


@pytest.mark.parametrize("name", ["dreaming.yml", "dreaming.yaml.txt", "Dreaming.YAML"])
@pytest.mark.parametrize(
    "files",
    [BARE, EVERY_FORMAT["TPS"](), {"1.in": SAMPLE, "1.out": "18"}],
    ids=["bare", "TPS", "own"],
)
def test_a_misnamed_task_file_is_refused(files, name, tmp_path):
    folder = make(tmp_path / "add", files | {name: "time_limit: 2"})
    with pytest.raises(GraderError, match=f"{name} is not read.*rename it to dreaming.yaml"):
        load_task(folder, tmp_path)
    write(folder / "dreaming.yaml", "time_limit: 3")
    assert load_task(folder, tmp_path).limits.cpu_seconds == 3


def test_a_task_file_for_a_named_task_gets_a_warning(tmp_path):
    task = load_files(tmp_path, BARE | {"add.dreaming.yaml": "time_limit: 2"})
    assert "add.dreaming.yaml is not read" in task.provenance.warnings[0]


EDITORS = {
    "Notepad": lambda text: codecs.BOM_UTF8 + text.replace("\n", "\r\n").encode(),
    "PowerShell": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-le"),
    "old Mac": lambda text: text.replace("\n", "\r").encode(),
    "DOS": lambda text: text.replace("\n", "\r\n").encode() + b"\r\n\x1a",
}


@pytest.mark.parametrize(
    ("name", "editor"),
    [  # each format is quick with one editor
        pytest.param(name, editor, marks=[slow] * (row % len(EDITORS) != column))
        for row, name in enumerate(EVERY_FORMAT)
        for column, editor in enumerate(EDITORS)
    ],
)
def test_every_manifest_is_read_as_editors_save_it(name, editor, tmp_path):
    plain = make(
        tmp_path / "plain/add", EVERY_FORMAT[name]() | {"dreaming.yaml": "memory_limit: 99\n"}
    )
    for path in (file for file in plain.rglob("*") if file.is_file()):
        is_manifest = path.suffix in (".yaml", ".yml", ".json", ".xml", ".conf", ".toml")
        is_manifest |= path.name in ("GEN", "mapping", ".timelimit")
        content = EDITORS[editor](path.read_text()) if is_manifest else path.read_bytes()
        write(tmp_path / "saved/add" / path.relative_to(plain), content)
    one, other = (load_task(folder, tmp_path) for folder in (plain, tmp_path / "saved/add"))
    assert (members(other), other.limits, other.scoring) == (members(one), one.limits, one.scoring)
    assert other.provenance.warnings == ()


def test_a_no_break_space_in_a_manifest_is_named(tmp_path):
    with pytest.raises(GraderError, match="line 1 has a no-break space"):
        load_files(
            tmp_path, EVERY_FORMAT["sinol"]() | {"config.yml": "title:\u00a0A\ntime_limit: 1"}
        )
