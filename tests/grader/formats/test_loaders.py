"""Whatever a package holds, loading it gives a sound task or a clear error."""

import json
import os
import re
import stat
import tempfile
import zipfile
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from grader.common.errors import GraderError
from grader.judge.selection import require_case_files
from tests.library import load_package
from tests.packages import (
    FORMATS,
    ioi_export,
    italian,
    kattis_legacy,
    kattis_new,
    make,
    polygon,
    tps,
)
from tests.support import MIB, slow, write


def load(folder, files=None):
    return load_package(make(folder / "package", files or {}), folder)


def refused(folder, files=None):
    with pytest.raises(GraderError) as error:
        task = load(folder, files)
        require_case_files(task, task.cases)
    return str(error.value)


@pytest.mark.parametrize("name", FORMATS)
def test_each_format_gives_its_limits_cases_and_points(name, tmp_path):
    task = load(tmp_path, FORMATS[name]())
    assert [subtask.points for subtask in task.subtasks if subtask.points] == [35, 65]
    assert [case.read_input() for case in task.cases] == [b"1 2\n", b"3 4\n", b"500 600\n"]
    memory = 1024 * MIB if "Kattis" in name else 256 * MIB
    assert (task.limits.cpu_seconds, task.limits.memory_bytes, task.scoring.max_score) == (
        1,
        memory,
        100,
    )


@pytest.mark.parametrize(
    ("files", "words"),
    [
        (ioi_export() | {"tests/3.in": None}, "tests/3.in is absent"),
        (
            ioi_export() | {"tests/3.in": "version https://git-lfs.github.com/spec/v1"},
            "git lfs pull",
        ),
        (ioi_export("Batch", ["grader", ["", ""], "diff"]), "graders/grader.cpp is missing"),
        (ioi_export("Batch", ["alone", ["../x", ""], "diff"]), "plain file name"),
        (ioi_export("Batch", ["alone", ["", ""], "comparator"]), "checker/checker is missing"),
        (ioi_export(time_limit="soon"), "problem.json: time_limit should be a number"),
        (ioi_export(protocol_version=3), "protocol_version"),
        (tps() | {"tests/mapping": None}, "nor gen/data"),
        (tps() | {"tests/mapping": "small 2\n"}, "no test for the subtask large"),
        (tps() | {"tests/mapping": "small 2\nlarge ../../x\n"}, "leads outside the package"),
        (italian() | {"input/input2.txt": None}, "task-maker-rust"),
        (italian(n_input=4) | {"input/input2.txt": None}, "gen/GEN lists 3 cases"),
        (
            italian(n_input=3, score_type="GroupThreshold", score_type_parameters=[]),
            "GroupThreshold",
        ),
        (italian() | {"check/controller.cpp": ""}, "check/controller"),
        (
            kattis_legacy() | {"data/secret/vast/3.in": None, "data/gen.sh": ""},
            "run ./gen.sh in data/",
        ),
        (kattis_legacy(validation="custom"), "output_validators/ is empty or missing"),
        (kattis_legacy(validator_flags="float_tolerance"), "float_tolerance"),
        (kattis_legacy(grading={"objective": "min"}), "objective"),
        (kattis_new("static"), "'static', a task type that is not supported"),
        (kattis_new(vast={"max_score": "unbounded"}), "unbounded"),
        (polygon() | {"tests/03": None}, "full Linux package"),
        (polygon('run-count="2"'), "twice"),
        (polygon(assets="<scorer/>"), "assets.scorer"),
        (kattis_legacy() | {"domjudge-problem.ini": "special_compare='float'"}, "special_compare"),
        ({"problem.yaml": "#" * (MIB + 1)}, "over the limit of 1 MiB"),
        ({"problem.yaml": "[" * 40 + "]" * 40}, "32 levels"),
        ({"problem.yaml": "a: &a [*a]"}, "200,000 values"),
        (
            {
                "problem.yaml": "a0: &a0 [1]\n"
                + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(50))
            },
            "200,000 values",
        ),
        ({"problem.yaml": f"a: &a {'x' * 500_000}\nb: [*a, *a]"}, "aliases are expanded"),
        ({"problem.yaml": f"a: &a [{'x' * 500_000}]\nb: [*a, *a]"}, "aliases are expanded"),
        ({"problem.yaml": "name: 1" + ":1" * 400_000}, "more than 1,000 digits"),
        ({"problem.yaml": "!!python/object/apply:os.getpid []"}, "not valid YAML"),
        ({"problem.json": '{"task_type": ' + "[" * 100_000}, "32 levels"),
        ({"problem.json": '{"task_type": ' + "[" * 40 + "]" * 40 + "}"}, "32 levels"),
        ({"problem.xml": "<a>" * 40 + "</a>" * 40}, "32 levels"),
        ({"problem.xml": '<!DOCTYPE a [<!ENTITY b "c">]><a/>'}, "DOCTYPE"),
        ({"README": ""}, "no task package found"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_judged_truly_is_refused_by_name(files, words, tmp_path):
    assert words in refused(tmp_path, files)


def test_a_folder_of_several_packages_lists_them(tmp_path):
    make(tmp_path / "package/day 1/one", tps())
    make(tmp_path / "package/day 2/two", polygon())
    assert re.search("2 packages; name one: .*day 1/one, .*day 2/two", refused(tmp_path))


def test_no_link_leads_outside_or_in_a_circle(tmp_path):
    folder = make(tmp_path / "package", kattis_legacy())
    link = folder / "data/secret/vast/4.in"
    link.symlink_to(write(tmp_path / "private", "1 2"))
    assert "leads outside" in refused(tmp_path)
    link.unlink()
    link.with_name("again").symlink_to(".")
    assert "levels deep" in refused(tmp_path)


def zipped(folder, links):
    with zipfile.ZipFile(folder.with_suffix(".zip"), "w") as archive:
        for path in folder.rglob("*"):
            archive.write(path, path.relative_to(folder.parent))
        for name, target in links.items():
            member = zipfile.ZipInfo(f"package/{name}")
            member.external_attr = (stat.S_IFLNK | 0o777) << 16
            archive.writestr(member, target)
    return folder.with_suffix(".zip")


def test_a_linked_case_counts_once_however_the_link_arrives(tmp_path):
    links = {f"data/secret/vast/2.{end}": f"../small/2.{end}" for end in ("in", "ans")}
    folder = make(tmp_path / "package", kattis_legacy())
    from_zip = load_package(zipped(folder, links), tmp_path)
    flattened = load(tmp_path, links)
    for name, target in links.items():
        (folder / name).unlink()
        (folder / name).symlink_to(target)
    for task in (from_zip, flattened, load(tmp_path)):
        assert [case.subtasks for case in task.cases] == [(0,), (1, 2), (2,)]
        assert task.time_rule is None  # the hidden .timelimit arrived too


@pytest.mark.parametrize(
    "links",
    [{"a": "/"}, {"a": "b/..", "b": "../"}, {"a": "../../..", "a/escaped": "x"}, {"../../a": "b"}],
)
def test_a_zip_puts_nothing_outside_its_folder(links, tmp_path):
    archive = zipped(make(tmp_path / "package", tps()), links)
    (tmp_path / "scratch").mkdir()
    with pytest.raises(GraderError, match="outside"):
        load_package(archive, tmp_path / "scratch")
    assert len(os.listdir(tmp_path / "scratch")) == 1


ODD_VALUES = [
    None,
    True,
    -1,
    0,
    1.5,
    10**30,
    float("nan"),
    "",
    "x",
    "../..",
    "/",
    "\0",
    "\ud800",
    "(",
]
odd_values = st.recursive(
    st.sampled_from(ODD_VALUES),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from("ab"), inner),
    max_leaves=4,
)
UNUSED_KEYS = (
    "limits validation grading range reject_score require_pass args num_processes user_io n_input"
    " output_only total_value score_type score_type_parameters grader_name constants except"
)


def damaged(value, data):
    if isinstance(value, str):
        start = data.draw(st.integers(0, len(value)))
        return (
            value[:start]
            + data.draw(st.sampled_from(["", "9" * 9, "-", "%s", "../", "\0", '"']))
            + value[start + data.draw(st.integers(0, 4)) :]
        )
    key = data.draw(st.sampled_from([*value, *value, *UNUSED_KEYS.split()]))
    goes_deeper = isinstance(value.get(key), dict) and data.draw(st.booleans())
    return value | {key: damaged(value[key], data) if goes_deeper else data.draw(odd_values)}


@settings(max_examples=40)
@given(st.sampled_from(list(FORMATS)), st.data())
def test_a_damaged_manifest_gives_a_sound_task_or_an_error(name, data):
    check_damaged_package(name, data)


@slow
@pytest.mark.parametrize("name", FORMATS)
@settings(max_examples=120)
@given(st.data())
def test_many_damaged_manifests_give_a_sound_task_or_an_error(name, data):
    check_damaged_package(name, data)


def check_damaged_package(name, data):
    files = FORMATS[name]()
    manifests = [file for file in files if re.search(r"json|yaml|xml|GEN|mapping", file)]
    for file in data.draw(st.lists(st.sampled_from(manifests), min_size=1, max_size=2)):
        files[file] = damaged(files[file], data)
    with tempfile.TemporaryDirectory() as scratch:
        try:
            task = load(Path(scratch), files)
        except GraderError as error:
            assert "package" in str(error)  # the error names the folder
            return
        inside = Path(scratch).resolve() / "package"
        assert task.cases
        for case in task.cases:
            assert case.input.is_relative_to(inside)
            assert case.input.is_file() or case.recipe or case.input.name in case.missing_file_error
            assert set(case.subtasks) <= {subtask.id for subtask in task.subtasks}
        assert 0 < task.limits.cpu_seconds <= 3600 and task.limits.memory_bytes > 0
        points = [task.scoring.max_score, *(subtask.points for subtask in task.subtasks)]
        json.dumps(points, allow_nan=False)
