"""The IOI's exports."""

import json

import pytest

from grader.common.errors import GraderError
from tests.classes import zipped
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
    found = {each.id: each.points for each in load_files(tmp_path, files).subtasks}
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
