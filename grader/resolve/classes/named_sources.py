"""Keeps the sources that a judge such as Lemon would grade, which takes only one file name."""

import posixpath
from dataclasses import replace

from grader.common.text import join_few
from grader.resolve.classes.assigning import FileMatcher
from grader.resolve.matching import Closeness
from grader.submissions.attempts import StudentWork
from grader.submissions.solutions import Solution


def keep_sources_lemon_would_grade(
    source_path: str, work: StudentWork, match_file: FileMatcher
) -> StudentWork:
    """Keep the attempts that are named as the judge requires, and explain the others.

    `source_path` is the judge's path in a student's folder, without a suffix, such as "sum". A
    source with the right name in another folder is graded only if that path has none.
    """

    def is_in_place(attempt: Solution) -> bool:
        return posixpath.splitext(attempt.name)[0].casefold() == source_path.casefold()

    def has_task_name(attempt: Solution) -> bool:
        return match_file([posixpath.basename(attempt.name)]).closeness is Closeness.EXACT

    in_place = list(filter(is_in_place, work.attempts))
    kept = in_place or list(filter(has_task_name, work.attempts))
    remarks = list(work.remarks)
    if dropped := [attempt.name for attempt in work.attempts if attempt not in kept]:
        remarks.append(f"Lemon grades only {source_path}.*, so we skipped {join_few(dropped)}")
    names = join_few([attempt.name for attempt in kept])
    if kept and not in_place:
        remarks.append(f"we graded {names}, although Lemon looks only for {source_path}.*")
    elif kept[1:]:
        remarks.append(f"we graded {names}, although Lemon grades only one of them")
    return replace(work, attempts=kept, remarks=remarks)
