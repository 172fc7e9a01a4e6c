"""`grade --report`: the pages for a class, or for solutions that were named one by one."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from dreaming_cli.commands.output import write_result
from dreaming_cli.task.definition import FORMAT
from dreaming_cli.task.svg import illustrate
from grader.diagnosis.diagnoser import Looker, look_into
from grader.diagnosis.marking import Mark
from grader.diagnosis.standings import Pick, Standings, standings_of
from grader.judge.session import Jury
from grader.reports.console import inform, live_progress
from grader.reports.pages.site import INDEX, STUDENTS, check_folder, pages
from grader.scoring.results import NotGraded, Report, SolutionResult
from grader.submissions.solutions import Solution
from grader.submissions.students import Student


def looker_for(jury: Jury) -> Looker:
    return partial(look_into, jury, illustrate if jury.task.format == FORMAT else None)


def publish(standings: Standings, folder: Path) -> None:
    check_folder(folder)
    (folder / STUDENTS).mkdir(parents=True, exist_ok=True)
    places = []
    for place, content in pages(standings, folder, hide_case_names=standings.task.format == FORMAT):
        write_result(str(place), content)
        places.append(place)
    each = places[0] if len(places) == 2 else f"a page for each student in {folder / STUDENTS}"
    inform(f"Wrote {folder / INDEX} and {each}.")


def publish_solutions(
    jury: Jury, solutions: Sequence[Solution], report: Report, jobs: int, folder: Path
) -> None:
    """Each solution stands for a student."""
    by_name = {solution.name: solution for solution in solutions}
    every: list[SolutionResult | NotGraded] = [*report.solutions, *report.not_graded]
    results = list({each.name: each for each in every}.values())  # a --cmd may be given twice
    looker = looker_for(jury)
    marks: dict[int, Mark] = {}
    with live_progress() as progress:

        def look(index: int) -> None:
            progress("Looking into the failures", len(marks), len(results))
            result = results[index]
            diagnosis = (
                looker(by_name[result.name], result) if isinstance(result, SolutionResult) else None
            )
            marks[index] = Mark(result, diagnosis=diagnosis)

        jury.workspace.parallel_map(look, range(len(results)), jobs)
    students = [Student(each.name, each.name, (by_name[each.name],)) for each in results]
    found = standings_of(students, marks, jury.task, Pick.BEST)
    publish(Standings(report.sandbox, jury.task, Pick.BEST, tuple(found)), folder)
