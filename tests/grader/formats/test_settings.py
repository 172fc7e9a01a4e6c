"""No setting of a package is ignored: it is obeyed, refused by name, or warned of."""

import pytest

from grader.scoring.scoreboard import Pick
from tests.library import load_files, load_package, load_task
from tests.packages import (
    FORMATS,
    RIGHT,
    ioi_export,
    italian,
    kattis_legacy,
    kattis_new,
    make,
    polygon,
    tps,
    with_xml,
)
from tests.support import dreaming, slow, write


@pytest.mark.parametrize("name", FORMATS)
def test_a_plain_package_gives_no_warning(name, tmp_path):
    assert load_files(tmp_path, FORMATS[name]()).provenance.warnings == ()


@pytest.mark.parametrize(
    ("files", "words"),
    [
        (ioi_export(stack=8), "problem.json: ignored the unknown key stack;"),
        (ioi_export(protocol_version=1, task_type_params='{"a": 1}'), "task_type_params: ignored"),
        (ioi_export() | {"subtasks/03-x.json": {"score": 0, "needs": 1}}, "03-x.json: ignored"),
        (tps(a=1, b=2), "unknown keys a, b;"),
        (italian(time_limt=3), "unknown key time_limt"),
        (kattis_new(stack=8), "unknown key limits.stack"),
        (kattis_new(small={"x": 1}, vast={"x": 1}), "test_group.yaml and 1 more: ignored"),
        (kattis_new() | {"data/sample/1.yaml": {"x": 1}}, "1.yaml: ignored"),
        (kattis_legacy() | {"domjudge-problem.ini": "x = 1"}, ".ini: ignored"),
        (kattis_legacy(lambda _: {"accept": 1}), "unknown key accept"),
        (
            kattis_legacy(lambda points: {"grader_flags": "MIN"} if points == 35 else {}),
            "has 'MIN', which",
        ),
        (polygon('stack="8"'), "unknown key judging.@stack"),
        (polygon(assets="<programs/>"), "unknown key assets.programs"),
        (with_xml(polygon(), 'check.py"', 'check.py" type="python.2"'), "check.py is in Python 2"),
        (kattis_new() | {"output_validator/v.py": "#!/usr/bin/python2"}, "v.py is in Python 2"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_known_gets_a_warning(files, words, tmp_path):
    provenance = load_files(tmp_path, files).provenance
    [warning] = provenance.warnings
    assert words in warning
    assert bool(provenance.assumptions) == ("ignored the unknown" in warning)


@pytest.mark.parametrize(
    "files",
    [
        ioi_export(feedback_level="full"),
        tps(description="", java_enabled=False),
        italian(token_mode="disabled", public_testcases="all", num_processes=1),
        kattis_legacy(author="", limits={"time_safety_margin": 2}),
        kattis_new(small={"input_validator_args": {"v": ["1"]}}),
        with_xml(
            polygon(), "</judging>", '<testset name="pretests"><tests a="1"/></testset></judging>'
        ),
    ],
)
def test_harmless_keys_get_none(files, tmp_path):
    assert load_files(tmp_path, files).provenance.warnings == ()


@slow
def test_every_command_shows_the_warning(tmp_path):
    folder = make(tmp_path / "package", italian(stack=8) | {"sol/solution.py": RIGHT})
    source = write(tmp_path / "a.py", RIGHT)
    for command in (["grade", folder], ["verify", folder], ["run", source, "--tests", folder]):
        done = dreaming(*command)
        assert (done.returncode, done.stderr.count("unknown key stack")) == (0, 1)


@pytest.mark.parametrize("make_files", [italian, tps, ioi_export])
def test_the_score_mode_says_which_attempts_count(make_files, tmp_path):
    modes = {"max_subtask": Pick.SUBTASKS, "max": Pick.BEST, "max_tokened_last": Pick.LAST}
    for mode, pick in modes.items():
        assert Pick.default_for_task(load_files(tmp_path, make_files(score_mode=mode))) is pick


@pytest.mark.parametrize(
    "text", ["1\r2\r", "\ufeff1\r\n2\r\n", "1\r2\n"], ids=["CR", "BOM", "mixed"]
)
def test_bare_tests_may_come_from_any_editor(text, tmp_path):
    folder = make(tmp_path / "tests", {"1.in": text, "1.out": text})
    [case] = load_task(folder, tmp_path, task_kind="plain").cases
    for path in (case.input, case.answer):
        assert path.read_bytes().replace(b"\r\n", b"\n") == b"1\n2\n"


@pytest.mark.parametrize(
    ("answer", "read", "warnings"),
    [("1\r2\r", b"1\n2\n", 1), ("\ufeff3\n", b"3\n", 1), ("1\r2\n", b"1\r2\n", 0)],
)
def test_a_packages_answer_is_repaired_in_the_open(answer, read, warnings, tmp_path):
    folder = make(tmp_path / "package", tps() | {"tests/1.out": answer})
    task = load_package(folder, tmp_path)
    assert (task.cases[0].answer.read_bytes(), len(task.provenance.warnings)) == (read, warnings)


def test_a_time_limit_is_read_whatever_the_line_ends(tmp_path):
    files = kattis_legacy() | {
        ".timelimit": None,
        "domjudge-problem.ini": "name = a\rtimelimit = 3",
    }
    assert load_files(tmp_path, files).limits.cpu_seconds == 3
