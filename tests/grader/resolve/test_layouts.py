"""Each command of each layout in the corpus has the plan that the layout states."""

import re

import pytest

from grader.resolve.task_file.writing import format_task_file
from tests.grader.resolve.corpus import all_layouts, with_quick_sample
from tests.grader.resolve.plans import describe, planning, task_scores
from tests.support import write

LAYOUTS = all_layouts()
BARE_LAYOUTS = [
    layout
    for layout in LAYOUTS
    if layout.name.startswith("bare-")
    and "bare tests" in next(iter(layout.plans.values()))[0]
    and not re.search(r"\.zip/|dreaming\.yaml", " ".join(layout.files))
]


@pytest.mark.parametrize("layout", LAYOUTS, ids=lambda layout: layout.name)
def test_each_command_has_its_plan(layout, tmp_path, monkeypatch):
    monkeypatch.chdir(layout.write(tmp_path / "here"))
    assert layout.plans
    assert {command: describe(command) for command in layout.plans} == layout.plans


@pytest.mark.parametrize("layout", with_quick_sample(BARE_LAYOUTS, 15))
def test_a_written_task_file_changes_no_plan(layout, tmp_path, monkeypatch):
    monkeypatch.chdir(layout.write(tmp_path / "here"))
    command = next(iter(layout.plans))
    with planning(command) as plan:
        task, place = plan.task.load(), plan.task.located.task_file_place
        before = task_scores(task)
        write(place, format_task_file(task))
    with planning(command) as plan:
        assert task_scores(plan.task.load()) == before
        assert plan.task.located.task_file.has_any_key("assumed")
