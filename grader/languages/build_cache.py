"""Builds a source file into a program that is ready to run, and caches the result."""

from collections.abc import Callable
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path

from grader.common.cache import Cache, CacheLease, cache_key
from grader.common.errors import (
    CompileError,
    CompileLimitError,
    GraderError,
    NoRetryCompileError,
    UnsupportedLanguageError,
)
from grader.common.fingerprints import fingerprint_value, list_file_sizes_and_times
from grader.languages import all_languages, hash_languages_source, languages_for
from grader.languages.build_folder import (
    DEBUG_CHECKS,
    EXECUTABLE,
    EXECUTABLE_MAGIC,
    OUTPUT_FOLDER,
    Build,
    BuildInputs,
    BuildResult,
    RuntimeChecks,
    read_companion_files,
)
from grader.languages.compiler_messages import trim_to_first_error
from grader.languages.dependency_stamps import read_file_stamps
from grader.languages.executable import Program, ProgramSource
from grader.languages.language import Language, OutputKind
from grader.languages.leniency import check_size_and_encoding_for_cms, cms_violation_notes
from grader.languages.library import apply_class_flags
from grader.languages.outside_files import find_external_build_files
from grader.languages.toolchains import Toolchain
from grader.sandbox.ulimits import append_memory_ulimit_hint
from grader.sandbox.untrusted_files import copy_tree
from grader.sandbox.workspace import Workspace
from grader.system.host import system
from grader.system.measurement import retry_if_machine_too_busy
from grader.task.programs import ProgramFiles, UserBuildSettings
from grader.task.task import GraderFiles, Task


def build_program(
    code: ProgramFiles, task: Task, workspace: Workspace, checks: RuntimeChecks | None = None
) -> Program:
    """Build a source file in the language that its suffix names.

    Raise `CompileError` if the source is at fault, and `GraderError` for any other failure.
    """
    source = code.main
    languages = languages_for(source)
    # Only code that the user wrote gets the user's flags and libraries.
    code = replace(code, library=workspace.library if code.library else None)
    failures: list[CompileError] = []
    for language in languages:
        try:
            program = _build_choosing_online_judge(language, code, task, workspace, checks)
            if failures:
                fault = f"it is written in {language.name}, but its name says {languages[0].name}"
                notes = cms_violation_notes(
                    source.name, fault, f"rename it to end in {language.suffix}", task
                )
                return replace(program, notes=(*notes, *program.notes))
            return program
        except CompileError as failure:
            failures.append(failure)
    raise _explain_compile_error(failures[0], languages[0], source, task)


def _build_choosing_online_judge(
    language: Language,
    code: ProgramFiles,
    task: Task,
    workspace: Workspace,
    checks: RuntimeChecks | None,
) -> Program:
    """Build a source file, with or without the macro ONLINE_JUDGE defined.

    If the task leaves that choice open and the source mentions the macro, trial runs decide.
    """
    build = partial(build_in_language, language, code, workspace=workspace)
    if task.defines_online_judge is not None or checks in DEBUG_CHECKS:
        return build(task, checks=checks)
    sources = _read_build_inputs(language, code, task, checks)
    if not any(b"ONLINE_JUDGE" in text.upper() for text in sources.files.values()):
        return build(task, checks=checks)
    from grader.languages.online_judge import NOT_DEFINED_NOTE, decide_online_judge_macro

    chosen_task = decide_online_judge_macro(build, task, workspace)
    program = build(chosen_task, checks=checks)
    notes = () if chosen_task.defines_online_judge else (NOT_DEFINED_NOTE,)
    return replace(program, notes=(*notes, *program.notes))


def language_refusal_reason(language: Language, task: Task) -> str:
    """Return why the task refuses solutions in this language, or "" if the task accepts them.

    The caller puts "the task " before the text. An example is "does not allow Java; write it in
    C++".
    """
    if not (task.rules.languages or task.rules.needs_stub):
        return ""
    rules = task.rules
    allowed = [
        other for other in all_languages() if not rules.languages or other.key in rules.languages
    ]
    usable = [other for other in allowed if not rules.needs_stub or other.suffix in rules.stubs]
    if language in usable:
        return ""
    cause = "has no grader for" if language in allowed else "does not allow"
    return f"{cause} {language.name}; write it in {' or '.join(other.name for other in usable)}"


def _raise_if_not_allowed(language: Language, task: Task) -> None:
    if cause := language_refusal_reason(language, task):
        raise UnsupportedLanguageError(f"the task {cause}")


def _get_grader_files(language: Language, task: Task) -> GraderFiles:
    _raise_if_not_allowed(language, task)
    return task.rules.stubs.get(language.suffix) or GraderFiles("", {})


def _explain_compile_error(
    failure: CompileError, language: Language, source: Path, task: Task
) -> CompileError:
    """Return a compile error for display: drop the text before the first error, and add advice."""
    message = str(failure)
    if not isinstance(failure, CompileLimitError):
        message = trim_to_first_error(message, source.name)
    toolchain = language.find_toolchain(task)
    advice = [
        failure.advice or language.advise_on_compile_error(message, source),
        *language.describe_ignored_settings(source, toolchain),
    ]
    return CompileError(message, " ".join(filter(None, advice)), toolchain.label)


def build_in_language(
    language: Language,
    code: ProgramFiles,
    task: Task,
    workspace: Workspace,
    checks: RuntimeChecks | None = None,
) -> Program:
    """Build a source file in the given language, or reuse the cached build."""
    source = code.main
    _raise_if_not_allowed(language, task)
    toolchain = _find_toolchain_with_flags(language, code, task, workspace)
    sources = _read_build_inputs(language, code, task, checks)
    size, max_size = sum(map(len, sources.files.values())), task.limits.source_bytes
    if max_size and size > max_size:
        fault = f"the source has {size:,} bytes, over the task's limit of {max_size:,}"
        raise CompileError(f"{source.name}: error: {fault}", "shorten it")
    file_notes = check_size_and_encoding_for_cms(source, task)
    key = _make_build_cache_key(language, toolchain, sources, code, task, workspace)
    cache, cache_notes = _choose_build_cache(language, workspace)

    def make(folder: Path) -> BuildResult:
        build_inputs = language.add_external_dependencies(toolchain, sources, code, task, workspace)
        return _compile_in_sandbox(language, *build_inputs, task, workspace, folder)

    lease = _get_up_to_date_build(cache, key, make)
    built = BuildResult(**lease.metadata)
    program = language.describe_built_program(toolchain, lease.folder, built.entry, task)
    program = (
        language.attach_user_libraries(program, code.library, built) if code.library else program
    )
    setting_notes = [*language.describe_ignored_settings(source, toolchain), *cache_notes]
    return replace(
        program,
        neighbours=tuple(lease.folder.iterdir()) if sources.neighbours else (),
        language=built.language,
        toolchain=toolchain.label,
        is_function=built.is_function,
        function=task.rules.signature.function
        if task.rules.signature and built.is_function
        else "",
        notes=(*file_notes, *built.notes, *program.notes, *setting_notes),
        warnings=tuple(built.warnings),
        origin=ProgramSource(code, sources.files[sources.main], built.main),
        lease=lease,
    )


def _find_toolchain_with_flags(
    language: Language, code: ProgramFiles, task: Task, workspace: Workspace
) -> Toolchain:
    """Return the compiler with the user's or the coach's flags. The task's programs get neither."""
    if code.library:
        return language.find_toolchain_for_user_code(code, task)
    toolchain = language.find_toolchain(task)
    settings = workspace.class_flags.get(language.name) if code.is_contestant_code else None
    return apply_class_flags(toolchain, settings) if settings else toolchain


def _make_build_cache_key(
    language: Language,
    toolchain: Toolchain,
    sources: BuildInputs,
    code: ProgramFiles,
    task: Task,
    workspace: Workspace,
) -> str:
    """Return a build's cache key: a hash of the sources, compiler, flags and task settings."""
    stub = _get_grader_files(language, task)
    texts = (*sources.files.values(), *sources.kit.values())
    is_native = language.output_kind is OutputKind.NATIVE  # only native builds read outside files
    outside = [*workspace.shared, *find_external_build_files(toolchain, texts)] if is_native else []
    if not code.library:  # the user's own build records the files that it reads from these paths
        outside += toolchain.library_paths
    return cache_key(
        hash_languages_source(),
        language.name,
        toolchain.identity,
        repr(toolchain.flags),
        _describe_forbidden_includes(code.library)
        if code.library and sources.source_folder
        else "",
        *fingerprint_value(
            (
                task.rules.strict,
                task.rules.meant_for_cms,
                task.defines_online_judge,
                task.name,
                task.streams,
                task.rules.signature,
            )
        ),
        *fingerprint_value(
            (sources, stub.is_included, task.limits.compile_seconds, task.limits.compile_bytes)
        ),
        workspace.isolation.name,
        *system.stack_size_linker_options(task.limits.memory_bytes),
        repr(list(map(list_file_sizes_and_times, outside))),
    )


def _describe_forbidden_includes(library: UserBuildSettings) -> str:
    """Return the paths that a source must not #include from, as part of a build's cache key.

    These are test folders and other people's solutions. If they change, the source is built again.
    """
    return repr((library.solution_paths, [path for path in library.test_paths if path.is_dir()]))


def _get_up_to_date_build(
    cache: Cache, key: str, make: Callable[[Path], BuildResult]
) -> CacheLease:
    """Return an up-to-date build from the cache, locked against deletion. Call `make` if needed.

    A build also depends on files such as the user's headers, which are known only after compiling,
    and so cannot be part of `key`. If one of them has changed, the stale entry stays in the cache.
    The next key to try is then a hash of `key` and the current state of those files.
    """
    new_builds = []

    def make_facts(folder: Path) -> dict[str, object]:
        new_builds.append(folder)
        return asdict(make(folder))

    while True:
        lease = cache.lock_or_build_folder(key, make_facts)
        recorded = BuildResult(**lease.metadata).read_files
        if new_builds or (current := read_file_stamps(recorded)) == recorded:
            return lease
        key = cache_key(key, repr(current))


def _read_build_inputs(
    language: Language, code: ProgramFiles, task: Task, checks: RuntimeChecks | None
) -> BuildInputs:
    """Read the program's sources, and the files that the task adds to it, such as grader.cpp."""
    stub, shared_files = _get_grader_files(language, task), dict(task.rules.shared_files)
    companions = {} if code.is_contestant_code else read_companion_files(code, ())
    runtime_files = companions | shared_files | dict(stub.files if stub.is_included else {})
    neighbours = {
        name: text for name, text in runtime_files.items() if name.partition("/")[0] != EXECUTABLE
    }
    # Downloads often lose their permission bits, so the file's magic bytes are checked too.
    executables = (
        name
        for name, text in neighbours.items()
        if text.startswith(EXECUTABLE_MAGIC)
        or (name in companions and system.is_executable(code.companions[name]))
    )
    return replace(
        language.read_sources(code, {*stub.files, *shared_files}),
        shared_files=shared_files,
        neighbours=neighbours,
        executables=tuple(executables),
        kit=stub.files,
        driver=stub.driver,
        checks=checks,
        is_users=code.is_contestant_code,
    )


def _choose_build_cache(language: Language, workspace: Workspace) -> tuple[Cache, list[str]]:
    """Return the cache to build in, and any notes for the user.

    If the usual cache folder is mounted noexec, a temporary cache is used, and a note says so.
    """
    cache, scratch = workspace.get_cache("builds"), workspace.scratch
    if not (language.output_kind is OutputKind.NATIVE and system.is_mounted_noexec(cache.folder)):
        return cache, []
    remedy = "set XDG_CACHE_HOME to a folder where programs may run"
    if system.is_mounted_noexec(scratch):
        raise GraderError(
            f"programs cannot run in {cache.folder} or {scratch.parent}, which are mounted noexec",
            remedy,
        )
    note = f"The build is not cached, because {cache.folder} is mounted noexec; {remedy}."
    return workspace.get_cache("builds", lasting=False), [note]


def _compile_in_sandbox(
    language: Language,
    toolchain: Toolchain,
    sources: BuildInputs,
    task: Task,
    workspace: Workspace,
    destination: Path,
) -> BuildResult:
    """Run the language's compiler in a sandbox, and copy its output to `destination`."""
    precompiled = language.get_precompiled_files(toolchain, sources, task, workspace)
    shared = [precompiled.folder] if precompiled else []
    with workspace.open_sandbox(
        [*toolchain.visible, *toolchain.library_paths, *map(str, shared)]
    ) as sandbox:

        def attempt(sources: BuildInputs, task: Task) -> BuildResult:
            sandbox.clear()
            return language.compile_program(
                Build(language, sandbox, toolchain, sources, task, *shared)
            )

        try:
            built = retry_if_machine_too_busy(lambda: attempt(sources, task))
        except NoRetryCompileError:
            raise
        except CompileError:
            # If even an empty program does not build, the machine is at fault, and the verdict is
            # not CE.
            name = "empty" + language.suffix
            try:
                empty = BuildInputs(name, {name: language.template.encode()}, name)
                attempt(empty, replace(task, rules=replace(task.rules, signature=None)))
            except CompileError as failure:
                cause = str(failure).partition("\n")[0]
                message = f"{toolchain.executable} cannot build even an empty program: {cause}"
                raise GraderError(append_memory_ulimit_hint(message)) from None
            raise
        copy_tree(sandbox.folder / OUTPUT_FOLDER, destination)
        return built
