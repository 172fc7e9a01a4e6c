"""Choose the generator and the reference that lie next to a source, for `stress`."""

import filecmp
import re
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

from grader.common import vocabulary
from grader.common.frozen import frozen
from grader.common.text import join_few, natural_sort_key
from grader.common.vocabulary import matches_fully
from grader.languages import has_source_suffix, languages_for
from grader.resolve.ambiguity import AmbiguousError, Reading
from grader.resolve.decision import decide_by_rules
from grader.resolve.matching import (
    NameMatcher,
    name_key,
    name_prefixes,
    name_tokens,
    without_version,
)
from grader.resolve.own_tests.folder import SourceFolder
from grader.resolve.own_tests.ownership import FOR_ANOTHER_PROBLEM, PROBLEM_ID
from grader.resolve.planned_tasks import HomeTaskPlan, OwnTestsPlan, PlannedTask
from grader.resolve.resolve_options import ResolveOptions, StressRequest
from grader.resolve.task_file.settings import NO_TASK_FILE
from grader.task.task import UnusedFile

GENERATOR, REFERENCE = "generator", "reference"
ROLE_WORDS = {GENERATOR: vocabulary.GENERATOR, REFERENCE: vocabulary.STRESS_REFERENCE}
OPTIONS = {GENERATOR: "--gen", REFERENCE: "--reference"}
PROGRAM_KEYS = ("checker", "interactor", "validator", "model")
# A word that tells two generators of one problem apart, as in gen2.py or gen_small.py.
VARIANT = rf"\d+|{vocabulary.VERSION}|{vocabulary.TEST_KIND}"
# The names of sources that are probably not the solution of a problem of their own.
ROLE_NAME = "|".join(
    [
        *(vocabulary.GENERIC_NAME, vocabulary.STRESS_HELPER, vocabulary.NOT_A_SOLUTION),
        *(vocabulary.MODEL_SOLUTION, vocabulary.WRONG_SOLUTION),
        *(vocabulary.CHECKER, vocabulary.INTERACTOR),
    ]
)


@frozen
class StressPrograms:
    """The programs that were found by their names, and the similar files that were left out."""

    generator: Path | None = None
    reference: Path | None = None
    unused: tuple[UnusedFile, ...] = ()
    new_generator: Path = Path("gen.py")  # a name under which a new generator would be found


@frozen
class _Candidate:
    """A source that is named like a generator or a reference."""

    path: Path
    role: str
    subject: str  # the rest of the name in words, such as "a" for a_gen.py, or "" for gen.py


def _parse_name(path: Path) -> _Candidate | None:
    """Return the file as a candidate if a role's word ends its name or starts it."""
    words = _as_words(path.stem)
    for form in (r"(.+?) (?:{role})(?: (?:{variant}))*", r"(?:{role})(?: (.+))?"):
        for role, pattern in ROLE_WORDS.items():
            if match := re.fullmatch(form.format(role=pattern, variant=VARIANT), words):
                return _Candidate(path, role, match[1] or "")
    return None


def _as_words(name: str) -> str:
    return " ".join(token[0] for token in name_tokens(name))


class StressFolder:
    """The sources next to the solution that `stress` tests, except those on the command line."""

    def __init__(self, folder: SourceFolder, source: Path, options: ResolveOptions) -> None:
        self.source = source
        self.may_be_solution = folder.may_be_solution
        self.request = request = options.stress or StressRequest()
        settings = options.settings
        programs = (
            Path(settings[key].as_text()) for key in PROGRAM_KEYS if settings.has_any_key(key)
        )
        named = filter(None, [source, request.generator, request.reference, *programs])
        named_paths = {path.resolve() for path in named}
        names = sorted((name for name in folder.top if name[0] != "."), key=natural_sort_key)
        self.other_sources = [
            path
            for path in map(source.with_name, names)
            if has_source_suffix(path) and path.is_file() and path.resolve() not in named_paths
        ]
        self.candidates = list(filter(None, map(_parse_name, self.other_sources)))

    def programs_for(self, task: PlannedTask) -> StressPrograms:
        """Choose the programs for the solution's task. Raise `AmbiguousError` if two files fit."""
        return _Choice(self, task).programs()


class _Choice:
    """Decides which candidates belong to the solution's problem, and why the others do not."""

    def __init__(self, folder: StressFolder, task: PlannedTask) -> None:
        self._folder, self._task = folder, task
        self._source, self._request = folder.source, folder.request
        # Dreaming is also the fallback for a source that has no tests, and has a headline then.
        self._is_fallback = isinstance(task, HomeTaskPlan) and bool(task.headline)
        self._is_home = isinstance(task, HomeTaskPlan) and not self._is_fallback
        own_tests = task.own_tests if isinstance(task, OwnTestsPlan) else None
        self._problems_with_tests = set(
            map(_as_words, own_tests.other_problems if own_tests else ())
        )
        task_file = own_tests.task_file if own_tests else NO_TASK_FILE
        stated = (field for key in PROGRAM_KEYS for field in task_file[key].as_list())
        self._stated_names = {Path(field.as_text()).name for field in stated}
        # A source with tests of its own, such as generations.cpp, is a problem.
        self._candidates = [
            candidate
            for candidate in folder.candidates
            if _as_words(candidate.path.stem) not in self._problems_with_tests
            and candidate.path.name not in self._stated_names
        ]

    def programs(self) -> StressPrograms:
        request = self._request
        is_given = {GENERATOR: request.generator or request.has_input, REFERENCE: request.reference}
        reasons = {
            candidate: self._why_unfit(candidate)
            for candidate in self._candidates
            if not is_given[candidate.role]
        }
        for rule in (self._prefer_named_files, self._keep_fallback_task):
            reasons |= rule([candidate for candidate in reasons if not reasons[candidate]])
        fitting = [candidate for candidate in reasons if not reasons[candidate]]
        name = f"{self._source.stem}_gen.py" if self._why_name_is_needed else "gen.py"
        return StressPrograms(
            self._only_file(fitting, GENERATOR),
            self._only_file(fitting, REFERENCE),
            tuple(UnusedFile(str(file.path), reason) for file, reason in reasons.items() if reason),
            self._source.with_name(name),
        )

    def _only_file(self, fitting: Sequence[_Candidate], role: str) -> Path | None:
        paths = [str(candidate.path) for candidate in fitting if candidate.role == role]
        if len(paths) > 1:
            raise AmbiguousError(
                f"several files could be the {role} for {self._source}: {join_few(paths)}",
                f"name one with {OPTIONS[role]}",
                [Reading(options=(OPTIONS[role], path)) for path in paths],
            )
        return Path(paths[0]) if paths else None

    def _why_unfit(self, candidate: _Candidate) -> str:
        """Return why a candidate is left out, or "" if it fits."""
        rules = (
            self._reject_other_problems_file,
            self._reject_reference_beside_model,
            self._reject_unsupported_language,
            self._reject_copy_of_solution,
            self._accept_file_named_for_source,
            self._reject_unknown_name,
            self._accept_generic_name_for_only_problem,
        )
        return decide_by_rules(f"the use of {candidate.path}", rules, candidate) or ""

    def _reject_other_problems_file(self, candidate: _Candidate) -> str | None:
        """Leave out b_gen.py for a.cpp."""
        return FOR_ANOTHER_PROBLEM if self._is_other_problem(candidate.subject) else None

    def _reject_reference_beside_model(self, candidate: _Candidate) -> str | None:
        """Leave out brute.cpp if the task has a model solution, or is Dreaming."""
        if candidate.role != REFERENCE:
            return None
        authors = () if isinstance(self._task, HomeTaskPlan) else self._task.load().authors
        if self._is_home or any(author.is_model or author.is_correct for author in authors):
            return "the task has its own correct solution"
        return None

    def _reject_unsupported_language(self, candidate: _Candidate) -> str | None:
        """Leave out gen.js."""
        return None if languages_for(candidate.path) else "we cannot build this language"

    def _reject_copy_of_solution(self, candidate: _Candidate) -> str | None:
        """Leave out a brute.cpp that is still a copy of a.cpp, because it would check nothing."""
        is_copy = filecmp.cmp(candidate.path, self._source, shallow=False)
        return "it has the same text as the solution" if is_copy else None

    def _accept_file_named_for_source(self, candidate: _Candidate) -> str | None:
        """Take a_gen.py, gen_a.py or A__Good.cpp for a.cpp."""
        return "" if candidate.subject in self._own_subjects else None

    def _reject_unknown_name(self, candidate: _Candidate) -> str | None:
        """Leave out walk_gen.py for a.cpp, even if the folder has no other sign of that problem."""
        generic_word = rf"{VARIANT}|{ROLE_NAME}"
        if all(matches_fully(generic_word, word) for word in candidate.subject.split()):
            return None
        return f"it may be for another problem; {self._advice(candidate)}"

    def _accept_generic_name_for_only_problem(self, candidate: _Candidate) -> str:
        """Take gen.py or gen_small.py, if nothing suggests that it is for another problem."""
        reason = self._why_name_is_needed
        return reason and f"{reason}; {self._advice(candidate)}"

    def _advice(self, candidate: _Candidate) -> str:
        advice = f"to use it, add {OPTIONS[candidate.role]}"
        same_role = (file for file in self._candidates if file.role == candidate.role)
        if any(file.subject in self._own_subjects for file in same_role):
            return advice  # after renaming, two files would fit
        word = "gen" if candidate.role == GENERATOR else "brute"
        return f"{advice} or rename it to {self._source.stem}_{word}{candidate.path.suffix}"

    def _prefer_named_files(self, fitting: Sequence[_Candidate]) -> dict[_Candidate, str]:
        """Leave out gen.py if a_gen.py fits too."""
        named = {file.role: file for file in fitting if file.subject in self._own_subjects}
        return {
            file: f"{named[file.role].path} is named for {self._source.name}"
            for file in fitting
            if file.role in named and file.subject not in self._own_subjects
        }

    def _keep_fallback_task(self, fitting: Sequence[_Candidate]) -> dict[_Candidate, str]:
        """Keep a source with no tests on Dreaming, unless it has a generator and a reference."""
        roles = {file.role for file in fitting} | (
            {GENERATOR} if self._request.generator else set()
        )
        if not self._is_fallback or roles == {GENERATOR, REFERENCE}:
            return {}
        return {
            file: "for a task other than Dreaming, add --gen and --reference"
            for file in fitting
            if file.role == REFERENCE or file.subject not in self._own_subjects
        }

    @cached_property
    def _own_subjects(self) -> set[str]:
        """The subjects that name the solution's problem, such as "a" for a.cpp or a_fast.cpp."""
        subjects = {file.subject for file in self._candidates} - {"", *self._problems_with_tests}
        matcher = NameMatcher({subject: subject for subject in subjects})
        names = [self._source.stem]
        if as_candidate := _parse_name(self._source):  # the solution is slow_a.cpp
            names.append(as_candidate.subject)
        if matches_fully(vocabulary.MAIN_SOURCE, self._source.stem):  # it is A/main.cpp
            names.append(self._source.resolve().parent.name)
        for name in names:
            match, starts = matcher.match(name), name_prefixes(_as_words(name))
            if matched := {task for task in match.tasks if match.is_sure or task in starts}:
                return matched
        return set()

    def _is_other_problem(self, name: str) -> bool:
        """Return whether another problem of this name has tests, a solution or a candidate here."""
        if not name or name in self._own_subjects:
            return False
        files = self._unrelated_sources.get(name, ())
        return name in self._problems_with_files or any(map(self._folder.may_be_solution, files))

    @cached_property
    def _unrelated_sources(self) -> dict[str, list[str]]:
        """The files whose names suggest solutions of other problems, by the problem's name."""
        not_solutions = {*self._stated_names, *(file.path.name for file in self._candidates)}
        sources: dict[str, list[str]] = {}
        for path in self._folder.other_sources:
            if path.name not in not_solutions and not self._is_variant(path.stem):
                sources.setdefault(_as_words(path.stem), []).append(path.name)
        return sources

    @cached_property
    def _problems_with_files(self) -> set[str]:
        """The problems that are known from their tests, or from a candidate such as b_gen.py."""
        subjects = (file.subject for file in self._candidates)
        names = {name for name in subjects if matches_fully(PROBLEM_ID, name.replace(" ", ""))}
        return names | self._problems_with_tests

    def _is_variant(self, stem: str) -> bool:
        """Return whether a source is a version of the solution, or has a role like checker.py."""
        own_key, key = without_version(name_key(self._source.stem)), name_key(stem)
        is_version = own_key in name_prefixes(key) or key in name_prefixes(own_key)
        return is_version or matches_fully(ROLE_NAME, name_prefixes(key)[0])

    @cached_property
    def _why_name_is_needed(self) -> str:
        """Why a generic name such as gen.py is not enough to belong to the solution, or ""."""
        if self._is_home:
            return "the task is Dreaming"
        if self._task.download:
            return f"it may not be for the task in {self._task.download.path}"
        names = [*self._problems_with_files, *self._unrelated_sources]
        return "this folder has several problems" if any(map(self._is_other_problem, names)) else ""
