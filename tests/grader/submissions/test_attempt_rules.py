"""The order and the limits of a student's attempts, finished outputs, and the model solution."""

import os
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest

from dreaming_cli.task.definition import make_task
from grader.common.errors import CompileError, GraderError
from grader.submissions import attempts
from grader.submissions.attempts import Relevance, find_attempts, with_attempts_capped
from grader.submissions.finished_outputs import OutputsSolution
from grader.submissions.solutions import (
    build_first_working_model,
    list_correct_author_solutions,
    shorten_paths,
)
from grader.submissions.submitted_files import list_submissions
from grader.task.labels import AuthorSolution
from grader.task.programs import ProgramFiles
from tests.classes import zipped
from tests.library import load_files
from tests.packages import italian, make
from tests.support import write


def work_in(folder, **options):
    entries = [entry for entry in list_submissions(folder).entries if not entry.is_folder]
    return find_attempts(entries, make_task(), folder.parent, **options)


def folder_with_ages(tmp_path, seconds_by_name):
    for name, seconds in seconds_by_name.items():
        os.utime(write(tmp_path / "ann" / name, "print(1)"), (1e9 + seconds,) * 2)
    return tmp_path / "ann"


def names(work):
    return [attempt.name for attempt in work.attempts]


def prefers_a(paths):
    return Relevance.THIS_TASK if paths[0] == "a.py" else Relevance.UNKNOWN


@pytest.mark.parametrize(("seconds", "order"), [(1, ["a.py", "b.py"]), (2, ["b.py", "a.py"])])
def test_attempts_are_ordered_by_time_and_near_ties_by_name(seconds, order, tmp_path):
    assert names(work_in(folder_with_ages(tmp_path, {"a.py": seconds, "b.py": 0}))) == order


def test_the_cap_on_attempts_keeps_the_relevant_and_then_the_newest(tmp_path, monkeypatch):
    work = work_in(folder_with_ages(tmp_path, {"a.py": 0, "b.py": 10, "c.py": 20}))
    monkeypatch.setattr(attempts, "MAX_ATTEMPTS", 3)
    assert with_attempts_capped(work, prefers_a) is work
    monkeypatch.setattr(attempts, "MAX_ATTEMPTS", 2)
    capped = with_attempts_capped(work, prefers_a)
    assert names(capped) == ["a.py", "c.py"]
    assert capped.remarks == ["we grade at most 2 sources, so we skipped b.py"]


@pytest.mark.parametrize("limit", ["MAX_SOURCES", "MAX_FILES_READ"])
def test_a_cap_on_files_keeps_the_relevant_and_then_the_newest(limit, tmp_path, monkeypatch):
    monkeypatch.setattr(attempts, limit, 2)
    folder = folder_with_ages(tmp_path, {"a.py": 0, "b.py": 10, "c.py": 20})
    work = work_in(folder, relevance=prefers_a)
    [remark] = work.remarks
    assert (names(work), remark.endswith(" b.py")) == (["a.py", "c.py"], True)


@pytest.mark.parametrize(("limit", "remarks"), [(2, 0), (1, 1)])
def test_only_a_limited_number_of_archives_is_opened(limit, remarks, tmp_path, monkeypatch):
    monkeypatch.setattr(attempts, "MAX_ARCHIVES", limit)
    for name in ("1.zip", "2.zip"):
        zipped(tmp_path / "ann" / name, {"a.py": "print(1)"})
    work = work_in(tmp_path / "ann")
    assert (len(work.attempts), len(work.remarks)) == (limit, remarks)


def test_a_source_named_like_the_grader_is_graded_if_it_is_the_only_one(tmp_path):
    assert names(work_in(folder_with_ages(tmp_path, {"grader.py": 0}))) == ["grader.py"]


def prepare_outputs(tmp_path, file_names):
    task = load_files(tmp_path, italian(output_only=True))
    folder = make(tmp_path / "mine", dict.fromkeys(file_names.split(), "3"))
    (folder / "output2.txt").symlink_to(task.cases[2].answer)
    submission = OutputsSolution("mine", (folder,)).build_submission(
        task, SimpleNamespace(scratch=tmp_path)
    )
    return task, submission


def test_outputs_match_cases_in_any_letter_case_and_no_link_leads_to_an_answer(tmp_path):
    task, submission = prepare_outputs(tmp_path, "deep/OUTPUT1.txt helper.py")
    outputs = {case: path.name for case, path in submission.outputs.items()}
    assert (outputs, submission.program) == ({task.cases[1].name: "OUTPUT1.txt"}, None)


@pytest.mark.parametrize(
    ("files", "message"),
    [("a/output1.txt b/output1.txt", "more than once"), ("notes.txt", "no output file")],
)
def test_duplicate_or_missing_outputs_are_refused(files, message, tmp_path):
    with pytest.raises(GraderError, match=message):
        prepare_outputs(tmp_path, files)


def author(name, **fields):
    return AuthorSolution(name, ProgramFiles(Path(name)), **fields)


def test_the_model_comes_first_and_then_correct_solutions_by_language():
    authors = (
        author("wrong.cpp"),
        author("correct.py", is_correct=True),
        author("correct.cpp", is_correct=True),
        author("model.py", is_model=True),
        author("model.kt", is_model=True),
        author("absent.cpp", is_model=True, skip_reason="absent"),
    )
    ranked = list_correct_author_solutions(replace(make_task(), authors=authors), "")
    assert [solution.name for solution in ranked] == ["model.py", "correct.cpp", "correct.py"]
    with pytest.raises(GraderError, match="no model solution"):
        list_correct_author_solutions(replace(make_task(), authors=authors[:1]), "")


def test_the_first_model_that_builds_is_used_or_else_the_first_error_is_raised():
    def build(code):
        if code.main.stem != "good":
            raise CompileError(code.main.name)
        return "program"

    announced = []
    workspace = SimpleNamespace(announce=announced.append)
    authors = [author("a.c"), author("b.c"), author("good.c")]
    assert build_first_working_model(authors, build, workspace) == (authors[2], "program")
    assert announced == ["a.c does not build, so good.c is the model"]
    with pytest.raises(CompileError, match=r"a\.c"):
        build_first_working_model(authors[:2], build, workspace)


def test_each_solution_is_named_by_the_shortest_unique_end_of_its_path():
    paths = map(Path, ("class/ann/a.py", "class/bob/a.py", "class/bob/b.py"))
    assert list(shorten_paths(list(paths)).values()) == ["ann/a.py", "bob/a.py", "b.py"]
