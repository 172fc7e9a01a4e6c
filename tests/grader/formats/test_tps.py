"""TPS source trees."""

import pytest

from grader.tasktypes.communication import Communication
from tests.grader.formats.loaded_tasks import (
    expected_verdicts,
    labels,
    recipe_parts,
    without_folders,
)
from tests.library import judging_error, load_files, load_package
from tests.packages import RIGHT, make, members, tps
from tests.support import needs, refusal, slow, write


def test_a_hook_of_tps_that_does_something_gets_a_warning(tmp_path):
    hook = "scripts/templates/pre_compile.sh"
    assert not load_files(tmp_path, tps() | {hook: "#!/bin/bash\nset -e\n"}).provenance.warnings
    assert (
        "we do not run it"
        in load_files(tmp_path, tps() | {hook: "sed -i 1d $1"}).provenance.warnings[0]
    )


def without_its_submodule(tmp_path, files, folder):
    package = make(tmp_path / "add", files)
    (package / folder / "testlib.h").symlink_to("../../tps/testlib.h")
    return package


@pytest.mark.parametrize("listing", ["gen/data", "gen/data.py"])
def test_a_task_loads_without_its_submodule_but_makes_no_tests(listing, tmp_path):
    files = {name: text for name, text in tps().items() if not name.startswith("tests/")}
    data = "".join(f"@subtask {name}\ngen 1\n" for name in ("samples", "small", "large"))
    files[listing] = data if listing == "gen/data" else f"print('''{data}''')"
    files |= {"gen/gen.cpp": '#include "testlib.h"', "solution/a.py": RIGHT}
    files["solutions.json"] = {"a.py": {"verdict": "model_solution"}}
    package = without_its_submodule(tmp_path, files, "gen")
    task = load_package(package, tmp_path)
    assert [subtask.points for subtask in task.subtasks] == [0, 35, 65]
    [warning] = task.provenance.warnings
    assert "gen/testlib.h is a link to ../../tps/testlib.h, which is absent" in warning
    assert "run git submodule update" in judging_error(package)


@slow
@needs("g++")
def test_a_checker_without_its_submodule_gives_no_verdict(tmp_path):
    files = tps(has_checker=True) | {"checker/checker.cpp": '#include "testlib.h"\nint main() {}'}
    package = without_its_submodule(tmp_path, files, "checker")
    assert "run git submodule update" in refusal("grade", package, write(tmp_path / "a.py", RIGHT))


GEN_DATA = """# a comment
@subtask samples
manual one.in
@testset shared
gen 5 "a b"
@subtask small
@include samples shared
gen 6
@subtask large
@include shared
missing 7
"""
GENERATORS = {
    "gen/data": GEN_DATA,
    "gen/gen.py": "",
    "gen/manual/one.in": "",
    "gen/input.header": "",
    "solutions.json": {"a.py": {"verdict": "model_solution"}},
    "solution/a.py": "",
}


def test_gen_data_gives_the_tests_and_their_recipes(tmp_path):
    task = load_files(tmp_path, without_folders(tps(), "tests/") | GENERATORS)
    assert [names for _, _, names in members(task).values()] == [
        ["0-01"],
        ["0-01", "1-01", "shared-01"],
        ["2-01", "shared-01"],
    ]
    assert [recipe_parts(case) for case in task.cases] == [
        ["input.header", "one.in"],
        ["input.header", "gen.py 6"],
        None,
        ["input.header", "gen.py 5 a b"],
    ]


def test_gen_data_is_not_used_if_it_lists_other_tests_than_the_mapping(tmp_path):
    mapping = {"tests/mapping": "small 1-01\nlarge 1-01\n"}
    [case] = load_files(tmp_path, without_folders(tps(), "tests/") | GENERATORS | mapping).cases
    assert case.recipe is None


def test_labels_and_their_exceptions_set_the_expected_verdicts(tmp_path):
    solutions = {
        "model.py": {"verdict": "model_solution"},
        "right.py": {"verdict": "correct"},
        "slow.py": {"verdict": "correct", "except": {"large": "time_limit"}},
        "wrong.py": {"verdict": "incorrect"},
    }
    task = load_files(tmp_path, tps() | {"solutions.json": solutions, "solution/model.py": ""})
    assert [label[1:] for label in labels(task).values()] == [
        (True, False),
        (False, True),
        (False, False),
        (False, False),
    ]
    assert [expected_verdicts(author) for author in task.authors] == [
        [((0, 1, 2), "AC", "any")],
        [((1, 2), "AC PA", "any")],
        [((2,), "any", "TLE"), ((1,), "AC PA", "any")],
        [((1, 2), "any", "MLE OLE PA RE TLE WA")],
    ]
    assert [bool(author.skip_reason) for author in task.authors[:2]] == [False, True]


@pytest.mark.parametrize(
    ("stub", "script", "user_io", "expected"),
    [
        ("argv[2]", None, None, (True, True)),
        ("", None, None, (False, True)),
        ("", 'bash exec.sh "$mgr2sol" "$sol2mgr"', None, (True, False)),
        ("argv[2]", 'bash exec.sh "$i" < "$mgr2sol"', None, (False, True)),
        ("argv[2]", None, "std_io", (False, True)),
    ],
)
def test_how_a_stub_connects_to_the_manager(stub, script, user_io, expected, tmp_path):
    files = tps(type="Communication", has_grader=True, num_processes=2, user_io=user_io) | {
        "grader/manager.py": "",
        "grader/cpp/grader.cpp": stub,
        "scripts/templates/run.judge.communication.sh": script,
    }
    task_type = load_files(tmp_path, files).type
    manager = task_type.programs()["manager"]
    assert task_type == Communication(manager, 2, *expected, False)
