"""The plan of a command: its tasks, its solutions or students, and the unused files."""

import os
from collections.abc import Mapping
from dataclasses import field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from grader.common.errors import GraderError
from grader.common.frozen import frozen
from grader.files.archives import without_archive_ending
from grader.resolve.named_solutions import NamedSolutions
from grader.resolve.planned_tasks import PlannedTask
from grader.submissions.solutions import Solution
from grader.task.task import Task, UnusedFile

if TYPE_CHECKING:
    from grader.resolve.classes.students import ClassFiles, SchoolClass
    from grader.resolve.stress_programs import StressPrograms


@frozen
class Plan:
    """The result of `resolve`. A loaded task lists its own assumptions and unused tests."""

    tasks: Mapping[str, PlannedTask]  # by name; there are several only in a contest
    path: Path | None = None  # the path of the tests or the contest, as the user would type it
    named_solutions: NamedSolutions = field(default_factory=NamedSolutions)
    class_files: "ClassFiles | None" = None
    stress_programs: "StressPrograms | None" = None  # set if `ResolveOptions.stress` asks for them

    @property
    def is_contest(self) -> bool:
        return len(self.tasks) > 1

    @property
    def title(self) -> str:
        """The name of the contest's folder or archive."""
        return without_archive_ending(os.path.basename(os.path.abspath(self.path or "")))

    @property
    def task(self) -> PlannedTask:
        [task] = self.tasks.values()
        return task

    @property
    def is_one_input(self) -> bool:
        return any(task.download and task.download.is_one_input for task in self.tasks.values())

    @cached_property
    def errors(self) -> dict[str, str]:
        """Load every task, and return the error message of each task that fails to load."""
        errors = {}
        for name, planned in self.tasks.items():
            try:
                planned.load()
            except GraderError as error:
                errors[name] = str(error)
        return errors

    @property
    def loaded_tasks(self) -> dict[str, Task | None]:
        """Each loaded task by name, or None for a task that failed to load."""
        return {
            name: None if name in self.errors else self.tasks[name].load() for name in self.tasks
        }

    @cached_property
    def solutions(self) -> list[Solution]:
        """The solutions on the command line. This loads the task, which may accept output files."""
        return (
            self.named_solutions.make_solutions_for(self.task.load())
            if self.named_solutions.paths
            else []
        )

    @cached_property
    def school_class(self) -> "SchoolClass":
        """The students, with each source matched to a task. This loads the tasks."""
        from grader.resolve.classes.neighbours import matcher_with_sibling_tasks

        assert self.class_files
        if self.is_contest:
            return self.class_files.find_students_for_contest(self.loaded_tasks)
        [name], task = self.tasks, self.task.load()
        matcher = matcher_with_sibling_tasks(task.name, self.task.download)
        return self.class_files.find_students_for_task(name, task, matcher)

    @property
    def unused_sources(self) -> list[UnusedFile]:
        """The files on the command line or in the class's folder that are not graded."""
        if not self.class_files:
            return self.named_solutions.unused_files
        student_files = (file for entrant in self.school_class.entrants for file in entrant.unused)
        return [*self.school_class.documents, *student_files]
