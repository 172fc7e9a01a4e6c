"""No setting of a package is ignored: it is obeyed, refused by name, or warned of."""

import json

import pytest

from grader.discovery.loading import PackageLoader
from grader.discovery.plain import PlainLoader
from grader.errors import GraderError
from grader.scoring.scoreboard import Pick
from grader.task.task import Rule
from tests.classes import zipped
from tests.library import judge_each, load_package
from tests.packages import (
    FORMATS,
    NEARLY,
    RIGHT,
    TESTLIB_CHECKER,
    ioi_export,
    italian,
    kattis_legacy,
    kattis_new,
    make,
    polygon,
    tps,
)
from tests.support import dreaming, slow, write


def load(folder, files):
    return load_package(make(folder / "package", files), folder)


def with_xml(files, old, new):
    assert old in files["problem.xml"]
    return files | {"problem.xml": files["problem.xml"].replace(old, new)}


@pytest.mark.parametrize("name", FORMATS)
def test_a_plain_package_gives_no_warning(name, tmp_path):
    assert load(tmp_path, FORMATS[name]()).warnings == ()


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
    [warning] = load(tmp_path, files).warnings
    assert words in warning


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
    assert load(tmp_path, files).warnings == ()


@slow
def test_every_command_shows_the_warning(tmp_path):
    folder = make(tmp_path / "package", italian(stack=8) | {"sol/solution.py": RIGHT})
    source = write(tmp_path / "a.py", RIGHT)
    for command in (["grade", folder], ["verify", folder], ["run", source, "--tests", folder]):
        done = dreaming(*command)
        assert (done.returncode, done.stderr.count("unknown key stack")) == (0, 1)


def members(task):
    """Give each subtask's points, rule and cases, by its number."""
    return {
        each.id: (each.points, each.rule, [c.name for c in task.cases if each.id in c.subtasks])
        for each in task.subtasks
    }


@pytest.mark.parametrize(
    "groups",
    [
        [[35, 2], [65, 1]],
        [[35, "00[01]"], [65, "002"]],
        [[35, ["000", "001"]], [65, ["002"]]],
        [{"max_score": 35, "testcases": 2}, {"max_score": 65, "testcases": 1}],
        [{"max_score": 35, "testcases": ["000", "001"]}, {"max_score": 65, "testcases": ".*2"}],
    ],
)
@pytest.mark.parametrize(("kind", "rule"), [("GroupMul", Rule.PRODUCT), ("sum", Rule.SUM)])
def test_each_shape_of_italian_subtasks(groups, kind, rule, tmp_path):
    task = load(tmp_path, italian(n_input=3, score_type=kind, score_type_parameters=groups))
    assert members(task) == {1: (35, rule, ["000", "001"]), 2: (65, rule, ["002"])}


def test_an_italian_case_that_is_not_there_is_refused(tmp_path):
    files = italian(n_input=3, score_type="GroupMin", score_type_parameters=[[100, ["000", 8]]])
    with pytest.raises(GraderError, match="the name of a case in quotes"):
        load(tmp_path, files)


def test_a_score_type_that_cms_would_ignore_gets_a_warning(tmp_path):
    [warning] = load(tmp_path, italian(score_type="GroupMul")).warnings
    assert "score_type is ignored, as in CMS" in warning


@pytest.mark.parametrize(
    ("names", "numbers"),
    [
        ("sub0 sub1 sub2", [0, 1, 2]),
        ("01-samples 02-sub1 03-sub2", [0, 1, 2]),
        ("1 2 10", [1, 2, 10]),
        ("a b c", [1, 2, 3]),
    ],
)
def test_an_exports_subtasks_keep_their_authors_numbers(names, numbers, tmp_path):
    files = {name: text for name, text in ioi_export().items() if "subtasks/" not in name}
    for case, name in enumerate(names.split(), 1):
        files[f"subtasks/{name}.json"] = {"score": case, "testcases": [str(case)]}
    found = {each.id: each.points for each in load(tmp_path, files).subtasks}
    assert found == dict(zip(numbers, (1, 2, 3), strict=True))


@pytest.mark.parametrize("in_zip", [False, True])
def test_a_header_is_found_among_the_attachments(in_zip, tmp_path):
    files = ioi_export("Batch", ["grader", ["", ""], "diff"])
    files["graders/grader.cpp"] = '#include "add.h"'
    headers = {"java/add.h": "other", "cpp/add.h": "int add();"}
    if in_zip:
        zipped(tmp_path / "package/attachments/add.zip", headers)
    else:
        make(tmp_path / "package/attachments", headers)
    assert load(tmp_path, files).stubs[".cpp"].files["add.h"] == b"int add();"


def test_the_old_export_names_its_files(tmp_path):
    names = json.dumps({"task_type_parameters_Batch_io_0_inputfile": "add.in"})
    task = load(tmp_path, ioi_export(protocol_version=1, task_type_params=names))
    assert (
        task.streams
        == load(tmp_path, ioi_export("Batch", ["alone", ["add.in", ""], "diff"])).streams
    )


@pytest.mark.parametrize("make_files", [italian, tps, ioi_export])
def test_the_score_mode_says_which_attempts_count(make_files, tmp_path):
    modes = {"max_subtask": Pick.SUBTASKS, "max": Pick.BEST, "max_tokened_last": Pick.LAST}
    for mode, pick in modes.items():
        assert Pick.usual_for(load(tmp_path, make_files(score_mode=mode))) is pick


def test_a_hook_of_tps_that_does_something_gets_a_warning(tmp_path):
    hook = "scripts/templates/pre_compile.sh"
    assert not load(tmp_path, tps() | {hook: "#!/bin/bash\nset -e\n"}).warnings
    assert "we do not run it" in load(tmp_path, tps() | {hook: "sed -i 1d $1"}).warnings[0]


def test_a_complete_group_earns_its_least_percentage(tmp_path):
    files = polygon('treat-points-from-checker-as-percent="true"')
    files["files/check.py"] = TESTLIB_CHECKER.replace("HALF", "20")
    [solution] = judge_each(make(tmp_path / "package", files), {"a.py": NEARLY}).values()
    assert solution["score"] == 35 + 13


def test_polygon_groups_keep_their_numbers(tmp_path):
    files = with_xml(with_xml(polygon(), '"a"', '"0"'), '"b"', '"3"')
    assert list(members(load(tmp_path, files))) == [0, 3]


def test_points_of_a_polygon_group_with_no_test_are_refused(tmp_path):
    with pytest.raises(GraderError, match="a group that has no test"):
        load(tmp_path, with_xml(polygon(), "<groups>", '<groups><group name="c" points="5"/>'))


@pytest.mark.parametrize(
    "text", ["1\r2\r", "\ufeff1\r\n2\r\n", "1\r2\n"], ids=["CR", "BOM", "mixed"]
)
def test_bare_tests_may_come_from_any_editor(text, tmp_path):
    folder = make(tmp_path / "tests", {"1.in": text, "1.out": text})
    [case] = PlainLoader(folder).load(tmp_path, print).cases
    for path in (case.input, case.answer):
        assert path.read_bytes().replace(b"\r\n", b"\n") == b"1\n2\n"


@pytest.mark.parametrize(
    ("answer", "read", "warnings"),
    [("1\r2\r", b"1\n2\n", 1), ("\ufeff3\n", b"3\n", 1), ("1\r2\n", b"1\r2\n", 0)],
)
def test_a_packages_answer_is_repaired_in_the_open(answer, read, warnings, tmp_path):
    folder = make(tmp_path / "package", tps() | {"tests/1.out": answer})
    task = PackageLoader(folder).load(tmp_path, print)
    assert (task.cases[0].answer.read_bytes(), len(task.warnings)) == (read, warnings)


def test_a_time_limit_is_read_whatever_the_line_ends(tmp_path):
    files = kattis_legacy() | {
        ".timelimit": None,
        "domjudge-problem.ini": "name = a\rtimelimit = 3",
    }
    assert load(tmp_path, files).limits.cpu_seconds == 3
