"""Each command of each layout in the corpus has the plan that the layout states."""

import pytest

from tests.grader.resolve.corpus import all_layouts
from tests.grader.resolve.plans import describe


@pytest.mark.parametrize("layout", all_layouts(), ids=lambda layout: layout.name)
def test_each_command_has_its_plan(layout, tmp_path, monkeypatch):
    monkeypatch.chdir(layout.write(tmp_path / "here"))
    assert layout.plans
    assert {command: describe(command) for command in layout.plans} == layout.plans
