"""`export --force` never deletes a file that the command reads, or the current folder."""

import pytest

from tests.support import copy_cases, refusal, write


@pytest.mark.parametrize("inside", ["tests", "statement", "task file", "current folder"])
def test_force_refuses_a_folder_that_holds_what_the_command_needs(inside, tmp_path):
    target = tmp_path / "target"

    def folder_for(role):
        return target if role == inside else tmp_path

    tests = copy_cases(folder_for("tests") / "tests", "sample.*")
    statement = write(folder_for("statement") / "en.pdf", "%PDF-1.4")
    task_file = write(folder_for("task file") / "task.yaml", "time_limit: 2")
    precious = write(target / "notes.txt", "mine")
    options = ["--format", "cms", "--statement", statement, "--task-file", task_file, "--force"]
    message = refusal("export", tests, "-o", target, *options, cwd=folder_for("current folder"))
    assert "cannot be replaced, because it holds" in message
    assert all(path.exists() for path in (tests, statement, task_file, precious))
