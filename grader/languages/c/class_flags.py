"""Tries the coach's --flags on the C and C++ compilers, before a class is built with them.

A flag that cannot work must be the coach's error, and not a verdict for every student.
"""

import contextlib
import os
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from grader.common.cache import cache_key
from grader.common.errors import ClassFlagsError, CompileError, GraderError
from grader.common.fingerprints import list_file_sizes_and_times
from grader.common.frozen import frozen
from grader.languages import all_languages, hash_languages_source, languages_for
from grader.languages.build_folder import OUTPUT_FOLDER, Build, BuildInputs
from grader.languages.c.c_family import CFamily
from grader.languages.c.headers import HEADER_ENDINGS
from grader.languages.language import Language
from grader.languages.library import apply_class_flags, list_shared_libraries, parse_flags
from grader.languages.toolchains import Toolchain
from grader.sandbox.workspace import Workspace
from grader.system.measurement import retry_if_machine_too_busy
from grader.task.programs import UserBuildSettings
from grader.task.task import Task

# Whether another flag works can depend on these, so they are tried first.
FLAGS_TRIED_FIRST = ("-I", "-L", "-isystem", "-iquote", "-idirafter", "-D", "-Werror")
CAUSE_LINE = r"(?m)^(?!.*warning: ).*(error|cannot|unrecognized|unknown|undefined).*"

Option = tuple[str, ...]  # a flag with its arguments, such as ("-include", "a.h")


def set_class_flags(
    written: str, sources: Sequence[Path], task: Task, workspace: Workspace
) -> dict[str, str]:
    """Make the workspace build the students' `sources` with the flags `written`.

    Return the flags that are left out, by the name of each language that a student uses. Raise
    `ClassFlagsError` if the flags cannot work.
    """
    try:
        settings = parse_flags(written)
    except GraderError as error:
        raise ClassFlagsError(error.cause, error.remedy) from None
    _refuse_hidden_paths(settings.paths, task, workspace)
    used = {language for source in sources for language in languages_for(source)}
    options, left_out = _group_into_options(settings.flags), {}
    trials = _list_trials(replace(settings, flags=_list_rpath_flags(settings)), task, workspace)
    for trial, kept in _choose_options(options, trials, used):
        workspace.class_flags[trial.language.name] = trial.make_settings(kept)
        if trial.language in used and kept != options:
            dropped = (" ".join(option) for option in options if option not in kept)
            left_out[trial.language.name] = " ".join(dropped)
    return left_out


def _refuse_hidden_paths(paths: Sequence[str], task: Task, workspace: Workspace) -> None:
    """Refuse a path that the sandbox must hide, or that would show some of the tests.

    A folder further up, such as ".", is allowed, because the hidden paths in it stay hidden.
    """
    hidden = {Path(os.path.realpath(path)) for path in workspace.hidden}
    # The input and the answer may be temporary copies, so the user's own path counts too.
    files = (file for case in task.cases for file in (case.location, case.input, case.answer))
    tests = [Path(os.path.realpath(file)) for file in files] if paths else []
    for path in (Path(os.path.realpath(path)) for path in paths):
        is_inside_hidden = not hidden.isdisjoint(path.parents)
        if path in hidden or (
            is_inside_hidden and any(file.is_relative_to(path) for file in tests)
        ):
            raise ClassFlagsError(
                f"--flags names {path}, which has tests or sources that students must not read",
                "move the headers and libraries to a folder of their own, and name that folder",
            )


def _group_into_options(words: Sequence[str]) -> list[Option]:
    options: list[Option] = []
    for word in words:
        if options and (not word.startswith("-") or options[-1] == ("-Xlinker",)):
            options[-1] += (word,)
        else:
            options.append((word,))
    return options


def _is_for_language(option: Option, language: CFamily) -> bool:
    """Return False for the other language's standard, such as -std=c++11 in C."""
    return not option[0].startswith("-std=") or ("++" in option[0]) == language.is_cpp


def _list_rpath_flags(settings: UserBuildSettings) -> tuple[str, ...]:
    """Return the flags that let a program find the coach's .so files when it runs."""
    folders = dict.fromkeys(map(os.path.dirname, list_shared_libraries(settings)))
    return tuple(word for folder in folders for word in ("-Xlinker", "-rpath", "-Xlinker", folder))


@frozen
class _Trial:
    """Builds and runs an empty program in one language, to see whether some flags work."""

    language: CFamily
    toolchain: Toolchain
    settings: UserBuildSettings  # with only the flags that we add to the coach's
    task: Task
    workspace: Workspace

    def make_settings(self, options: Sequence[Option]) -> UserBuildSettings:
        words = (word for option in options for word in option)
        return replace(self.settings, flags=(*words, *self.settings.flags))

    def find_error(self, options: Sequence[Option]) -> ClassFlagsError | None:
        """Return the error that `options` cause, or None. A failure without them is not theirs."""
        stub = self.task.rules.stubs.get(self.language.suffix)
        files = {**self.task.rules.shared_files, **(stub.files if stub else {})}
        task_headers = {name: text for name, text in files.items() if name.endswith(HEADER_ENDINGS)}
        toolchain = apply_class_flags(self.toolchain, self.make_settings(options))
        for headers in (task_headers, {}):
            if not (output := self._build_and_run(toolchain, headers)):
                break
            if not self._build_and_run(self.toolchain, headers):
                line = re.search(CAUSE_LINE, output) or re.search(".+", output)
                return ClassFlagsError(
                    f"with --flags {self.settings.typed_flags}, even an empty"
                    f" {self.language.name} program fails: {line[0] if line else ''}",
                    "correct the flags, or leave them out",
                )
        return None

    def _build_and_run(self, toolchain: Toolchain, headers: Mapping[str, bytes]) -> str:
        """Return the output of a failure, or "" for a success. Only a success is cached."""
        task, workspace, name = self.task, self.workspace, f"empty{self.language.suffix}"
        includes = "".join(f'#include "{header}"\n' for header in headers)
        text = (self.language.template + includes).encode()
        stamps = list(map(list_file_sizes_and_times, toolchain.library_paths))
        conditions = toolchain.identity, toolchain.flags, stamps, workspace.isolation.name
        key = cache_key(hash_languages_source(), repr(conditions), text, *headers.values())
        if workspace.get_cache("builds").load(key):
            return ""
        sources = BuildInputs(name, {name: text}, name, shared_files=headers, is_users=True)
        task = replace(task, rules=replace(task.rules, signature=None, strict=False))

        def attempt() -> None:
            with workspace.open_sandbox([*toolchain.visible, *toolchain.library_paths]) as sandbox:
                build = Build(self.language, sandbox, toolchain, sources, task)
                built = self.language.compile_program(build)
                build.run_command(str(build.folder / OUTPUT_FOLDER / built.entry))

        try:
            retry_if_machine_too_busy(attempt)
        except CompileError as failure:
            return str(failure)
        workspace.get_cache("builds").store(key, b"work")
        return ""


def _list_trials(settings: UserBuildSettings, task: Task, workspace: Workspace) -> Iterator[_Trial]:
    """Yield a trial for C++ and then for C, if their compilers are installed."""
    for language in all_languages():
        if isinstance(language, CFamily):
            with contextlib.suppress(GraderError):  # a source in that language gets this error
                yield _Trial(language, language.find_toolchain(task), settings, task, workspace)


def _choose_options(
    options: Sequence[Option], trials: Iterable[_Trial], used: Collection[Language]
) -> Iterator[tuple[_Trial, list[Option]]]:
    """Yield each language's trial with the options that the language gets.

    C does without an option that works only in C++. C++ gets all but a standard of C, and may
    reject them only if no student uses C++.
    """
    works_in_cpp = False
    for trial in trials:
        kept = [option for option in options if _is_for_language(option, trial.language)]
        error = trial.find_error(kept)
        if not error:
            works_in_cpp |= trial.language.is_cpp
            yield trial, kept
        elif works_in_cpp:
            yield trial, _drop_cpp_options(kept, trial)
        elif trial.language in used or not trial.language.is_cpp:
            raise error


def _drop_cpp_options(options: Sequence[Option], c_trial: _Trial) -> list[Option]:
    """Return the options that work in C. The others, such as -include vector, work in C++."""
    kept: list[Option] = []
    for option in sorted(options, key=lambda option: not option[0].startswith(FLAGS_TRIED_FIRST)):
        error = c_trial.find_error([*kept, option])
        if not error:
            kept.append(option)
        elif option[0].startswith("-std="):  # the C++ compiler has not seen this one
            raise error
    return [option for option in options if option in kept]
