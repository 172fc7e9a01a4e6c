"""The IOI's exports."""

import json

import pytest

from grader.common.errors import GraderError
from grader.tasktypes.communication import Communication
from tests.classes import zipped
from tests.grader.formats.loaded_tasks import expected_verdicts, labels, score_with, without_folders
from tests.library import load_files
from tests.packages import (
    ioi_export,
    make,
)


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
    points = {subtask.id: subtask.points for subtask in load_files(tmp_path, files).subtasks}
    assert points == dict(zip(numbers, (1, 2, 3), strict=True))


@pytest.mark.parametrize("in_zip", [False, True])
def test_a_header_is_found_among_the_attachments(in_zip, tmp_path):
    files = ioi_export("Batch", ["grader", ["", ""], "diff"])
    files["graders/grader.cpp"] = '#include "add.h"'
    headers = {"java/add.h": "other", "cpp/add.h": "int add();"}
    if in_zip:
        zipped(tmp_path / "package/attachments/add.zip", headers)
    else:
        make(tmp_path / "package/attachments", headers)
    assert load_files(tmp_path, files).rules.stubs[".cpp"].files["add.h"] == b"int add();"


def test_the_old_export_names_its_files(tmp_path):
    names = json.dumps({"task_type_parameters_Batch_io_0_inputfile": "add.in"})
    task = load_files(tmp_path, ioi_export(protocol_version=1, task_type_params=names))
    assert (
        task.streams
        == load_files(tmp_path, ioi_export("Batch", ["alone", ["add.in", ""], "diff"])).streams
    )


@pytest.mark.parametrize("memory_limit", [512, 512 << 20])
def test_an_export_with_no_version_gives_memory_in_mib_or_in_bytes(memory_limit, tmp_path):
    files = ioi_export(parameters=None, protocol_version=None, memory_limit=memory_limit)
    assert load_files(tmp_path, files).limits.memory_bytes == 512 << 20


def test_an_export_with_a_version_gives_memory_only_in_bytes(tmp_path):
    with pytest.raises(GraderError, match="memory_limit should be"):
        load_files(tmp_path, ioi_export(memory_limit=512))


def test_an_export_with_no_subtasks_scores_each_case_alone(tmp_path):
    task = load_files(tmp_path, without_folders(ioi_export(), "subtasks/"))
    assert score_with(task, [1, 0, 1]) == 66.67


@pytest.mark.parametrize(("processes", "user_io"), [(1, "fifo_io"), (2, "std_io")])
def test_the_parameters_of_a_communication_task(processes, user_io, tmp_path):
    files = ioi_export("Communication", [processes, "alone", user_io]) | {"graders/manager.py": ""}
    task = load_files(tmp_path, files)
    manager = task.type.programs()["manager"]
    assert task.type == Communication(manager, processes, user_io == "fifo_io", processes > 1)
    assert not task.rules.needs_stub


def test_a_header_comment_lists_the_exceptions_to_a_label(tmp_path):
    header = '// {"except": {"large": "time_limit"}}\n// END HEADER\n'
    files = {"solutions/correct/a.cpp": "", "solutions/correct/b.cpp": header}
    task = load_files(tmp_path, ioi_export() | files | {"solutions/model_solution/c.cpp": ""})
    flags = [label[1:] for label in labels(task).values()]
    assert flags == [(False, True), (False, False), (True, False)]
    assert [expected_verdicts(author) for author in task.authors[:2]] == [
        [((1, 2), "any", "AC PA")],  # the export may have dropped its exceptions
        [((2,), "any", "TLE"), ((1,), "AC PA", "any")],
    ]
