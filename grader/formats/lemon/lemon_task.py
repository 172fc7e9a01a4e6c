"""Loads one task of a Lemon contest, whose NAME.cdf lies beside the folders data/ and source/."""

import contextlib
import os
import posixpath
import re
import statistics
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from grader.common.errors import GraderError
from grader.formats.cms_common import allow_submitted_output, read_stream_names
from grader.formats.handouts import HandoutPlaces
from grader.formats.lemon.cdf import ANSWERS_ONLY, TRADITIONAL, WITH_GRADER, LemonContest, read_cdf
from grader.formats.lemon.lemon_groups import (
    LEMON_REMEDY,
    data_path,
    find_file_ignoring_case,
    list_inputs,
    make_cases_and_subtasks,
    read_groups,
)
from grader.formats.line_ends import with_unix_line_ends
from grader.formats.manifests import Field
from grader.formats.package import MAX_KIT_BYTES, Package, safe_short_name
from grader.formats.program_sources import load_program_with_code_only
from grader.formats.registry import LEMON_DATA_FOLDER
from grader.languages import all_languages, has_source_suffix, source_suffixes
from grader.task.programs import Checker, CheckerProgram, CheckerProtocol, Comparison, SolutionIO
from grader.task.score_rules import Rounding, Scoring
from grader.task.task import (
    Assumption,
    GraderFiles,
    Provenance,
    SolutionRules,
    Task,
    UnusedFile,
)
from grader.tasktypes.task_type import Batch

LINE_BY_LINE, IGNORING_SPACES, EXTERNAL_DIFF, REAL_NUMBERS, LEMON_CHECKER, TESTLIB_CHECKER = range(
    6
)
# Lemon's default arguments for diff, in their long and short forms.
DIFF_IGNORES_SPACES = {"--ignore-space-change", "-b"}
DIFF_HARMLESS = {"--text", "-a", "--brief", "-q", "--strip-trailing-cr"}
# The names that Lemon's set-up gives to compilers, and the keys of their languages.
COMPILER_LANGUAGES = {"gcc": "c", "g++": "cpp", "fpc": "pascal", "jdk": "java", "python": "python"}


def read_lemon_tasks(package: Package, cdf_name: str) -> list["LemonTask"]:
    """Return the tasks in the contest file `cdf_name`, in their order."""
    contest = read_cdf(package, cdf_name)
    return [LemonTask(cdf_name, contest, index) for index in range(len(contest.tasks))]


class LemonTask:
    """The `Format` that loads one task of a contest. Its package is the contest's folder."""

    HANDOUT = HandoutPlaces(("*.pdf",))
    MAKES_ANSWERS = False

    def __init__(self, cdf_name: str, contest: LemonContest, index: int) -> None:
        self.HARMLESS: dict[str, str] = {}  # Lemon itself ignores any key that we do not read
        self._cdf_name, self._contest, self._index = cdf_name, contest, index
        self._settings = contest.tasks[index]

    @cached_property
    def name(self) -> str:
        """The name of the students' source file, or task2 and so on if that cannot name a task."""
        names = [str(task["sourceFileName"].value or "") for task in self._contest.tasks]
        name = names[self._index]
        is_repeated = name.casefold() in map(str.casefold, names[: self._index])
        is_usable = re.fullmatch(r"[^\0-\x1f/\\.][^\0-\x1f/\\]{0,99}", name) and not is_repeated
        return name if is_usable else f"task{self._index + 1}"

    @cached_property
    def tests_folder(self) -> str:
        """The folder that has the task's inputs, such as data/sum, or "" if there is none."""
        return _folder_of_inputs(self._settings)

    def recognises(self, package: Package) -> bool:
        return package.has_file(self._cdf_name)

    def load_task(self, package: Package) -> Task:
        settings, task_type = self._settings, self._read_task_type()
        package.mark_as_used(self._cdf_name)
        checker, assumptions = self._read_checker(package)
        has_checker = isinstance(checker, CheckerProgram)
        groups = read_groups(package, settings, has_limits=task_type != ANSWERS_ONLY)
        limits = statistics.mode(group.limits for group in groups)
        cases, subtasks = make_cases_and_subtasks(
            package, groups, limits, has_partial_scores=has_checker
        )
        if has_checker and any(group.requires for group in groups):
            text = "A group earns no larger share of its points than the groups that it depends on."
            assumptions.append(Assumption("subtasks", text))
        if task_type == ANSWERS_ONLY:
            suffix = settings["answerFileExtension"].as_text("out")
            cases = [
                allow_submitted_output(case, only=True, names=[f"{case.input.stem}.{suffix}"])
                for case in cases
            ]
        return Task(
            name=safe_short_name(Field(self.name, ""), "task"),
            limits=limits,
            type=Batch(),
            subtasks=tuple(subtasks),
            cases=tuple(with_unix_line_ends(cases, package.scratch)),  # as Windows reads text
            streams=SolutionIO() if task_type == ANSWERS_ONLY else self._read_streams(),
            checker=checker,
            scoring=Scoring(
                sum(group.points for group in groups),
                rounding=Rounding.FLOOR if has_checker else None,
                score_mode="max",
            ),
            rules=self._read_solution_rules(package, task_type),
            provenance=Provenance(
                title=settings["problemTitle"].as_text(""),
                format="Lemon",
                assumptions=(*assumptions, *self._compiler_assumptions()),
                unused=tuple(self._find_unlisted_inputs(package)),
            ),
        )

    def _read_task_type(self) -> int:
        setting, source_name = self._settings["taskType"], self._settings["sourceFileName"]
        task_type = setting.as_integer(TRADITIONAL)
        if task_type not in (TRADITIONAL, ANSWERS_ONLY, WITH_GRADER):
            setting.refuse(
                f"is {task_type}, a communication task with several sources, which we cannot judge",
                "grade this task in Lemon",
            )
        if task_type != ANSWERS_ONLY and source_name.value != self.name:
            source_name.refuse("must be a plain file name, different for each task", LEMON_REMEDY)
        return task_type

    def _read_streams(self) -> SolutionIO:
        def file_name(stream: str) -> Field:
            name = self._settings[f"{stream.lower()}FileName"]
            if self._settings[f"standard{stream}Check"].as_bool(False):
                return name.with_value("")
            return name if name.as_text("") else name.refuse("is empty", LEMON_REMEDY)

        return read_stream_names(file_name("Input"), file_name("Output"))

    def _read_checker(self, package: Package) -> tuple[Checker, list[Assumption]]:
        settings, is_binary = self._settings, self._contest.is_binary
        mode = settings["comparisonMode"].as_integer(IGNORING_SPACES, 0, TESTLIB_CHECKER)
        if mode == LINE_BY_LINE:
            ending = "exact_ending" if is_binary else "exact_ending_or_newline"
            return Comparison(("case_sensitive", "space_change_sensitive", ending)), []
        if mode == IGNORING_SPACES:
            return Comparison(), []
        if mode == EXTERNAL_DIFF:
            return Comparison(), [_assume_default_diff(settings["diffArguments"])]
        if mode == REAL_NUMBERS:
            # Every version that writes JSON also allows a relative error.
            flag = "float_absolute_tolerance" if is_binary else "float_tolerance"
            tolerance = f"1e-{settings['realPrecision'].as_integer(3, 0, 300)}"
            return Comparison((flag, tolerance), by_lines=False), []
        protocol = CheckerProtocol.LEMON if mode == LEMON_CHECKER else CheckerProtocol.LEMON_TESTLIB
        code = load_program_with_code_only(
            package, _find_checker(package, settings["specialJudge"])
        )
        return CheckerProgram(code, protocol, scores_out_of=1), []

    def _read_solution_rules(self, package: Package, task_type: int) -> SolutionRules:
        settings = self._settings
        rules = SolutionRules(meant_for_cms=False, judge_defines_macro=False)
        if task_type == ANSWERS_ONLY:
            return rules
        in_subfolder = settings["subFolderCheck"].as_bool(False)
        rules = replace(
            rules,
            source_path=f"{self.name}/{self.name}" if in_subfolder else self.name,
            languages=self._read_allowed_languages(),
        )
        if task_type != WITH_GRADER:
            return rules
        header = settings["interactorName"]
        if not re.fullmatch(r"\w[\w.+-]*", header.as_text()):
            header.refuse("should be a plain file name with no folder", LEMON_REMEDY)
        files = {
            name: package.read_bytes(
                find_file_ignoring_case(package, data_path(settings[key])), MAX_KIT_BYTES
            )
            for name, key in ((header.as_text(), "interactor"), ("grader.cpp", "grader"))
        }
        return replace(rules, stubs={".cpp": GraderFiles("grader.cpp", files)}, needs_stub=True)

    @cached_property
    def _compiler_choices(self) -> dict[str, str]:
        """For each compiler, "default", "disable" or the name of a set of flags in Lemon."""
        choices = self._settings["compilerConfiguration"].items()
        return {compiler: choice.as_text("") for compiler, choice in choices.items()}

    def _read_allowed_languages(self) -> tuple[str, ...]:
        disabled = {
            COMPILER_LANGUAGES[compiler]
            for compiler, choice in self._compiler_choices.items()
            if choice == "disable" and compiler in COMPILER_LANGUAGES
        }
        keys = (language.key for language in all_languages()) if disabled else ()
        return tuple(key for key in keys if key not in disabled)

    def _compiler_assumptions(self) -> Iterator[Assumption]:
        for compiler, choice in self._compiler_choices.items():
            if choice == "disable" and compiler not in COMPILER_LANGUAGES:
                text = f"The compiler {compiler} is turned off in Lemon, but we allow its language."
                yield Assumption("", text)
            elif choice not in ("default", "disable", ""):
                text = (
                    f'Our usual flags replace the flags "{choice}" for {compiler}, which only'
                    " Lemon's own settings have. You can add C and C++ flags with --flags."
                )
                yield Assumption("", text)

    def _find_unlisted_inputs(self, package: Package) -> Iterator[UnusedFile]:
        """Yield the files in data/ that look like inputs, but belong to none of the tasks.

        Each file is named by the task whose folder it is in, or else by the first task.
        """
        tasks = self._contest.tasks
        listed = {path.casefold() for task in tasks for path in _inputs_of(task)}
        suffixes = tuple({posixpath.splitext(path)[1] for path in listed} - {"", ".txt"})
        folders = [f"{_folder_of_inputs(task).casefold()}/" for task in tasks]
        data_folder = find_file_ignoring_case(package, LEMON_DATA_FOLDER)
        for name in package.files_under(data_folder):
            path = f"{data_folder}/{name}"
            key = path.casefold()
            owner = next((index for index, top in enumerate(folders) if key.startswith(top)), 0)
            if owner == self._index and key.endswith(suffixes) and key not in listed:
                yield UnusedFile(package.display_path(path), f"{self._cdf_name} does not list it")


def _inputs_of(task: Field) -> Sequence[str]:
    """Return a task's inputs, or [] if the list is damaged, which loading the task reports."""
    with contextlib.suppress(GraderError):
        return [path for group in task["testCases"].list_elements() for path in list_inputs(group)]
    return []


def _folder_of_inputs(task: Field) -> str:
    folders = {"/".join(path.split("/")[:-1][:2]) for path in _inputs_of(task)}
    return folders.pop() if len(folders) == 1 and folders != {LEMON_DATA_FOLDER} else ""


def _assume_default_diff(arguments: Field) -> Assumption:
    """Return how our comparison differs from Lemon's usual diff. Refuse any other diff."""
    words = set(arguments.as_words()) - DIFF_HARMLESS
    if not (words and words <= DIFF_IGNORES_SPACES):
        arguments.refuse(
            f"is '{arguments.as_text('')}', but we can follow only diff --ignore-space-change",
            "choose another comparison mode in Lemon",
        )
    text = "Unlike Lemon's diff, we allow spaces at the start of a line and blank lines at the end."
    return Assumption("ignore_line_breaks", text, False)


def _find_checker(package: Package, setting: Field) -> str:
    """Return the path of the checker. A source beside it replaces a program such as spj.exe."""
    if not setting.as_text(""):
        setting.refuse("is empty, but the task needs a checker", LEMON_REMEDY)
    path = find_file_ignoring_case(package, data_path(setting))
    if has_source_suffix(Path(path)):
        return path
    stem = re.sub(r"(?i)\.(exe|out|bin)$", "", path)
    sources = (find_file_ignoring_case(package, stem + suffix) for suffix in source_suffixes())
    if source := next(filter(package.has_file, sources), None):
        return source
    if package.has_file(path) and path.lower().endswith(".exe") == (os.name == "nt"):
        return path
    problem = "is a program for another system" if package.has_file(path) else "is missing"
    return package.refuse(f"the checker {path} {problem}", f"add its source as {stem}.cpp")
