"""From a source to a program that is ready to run, through the build cache."""

from collections.abc import Callable
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path

from grader.common.cache import Cache, CacheLease, cache_key
from grader.common.errors import (
    CompileError,
    CompileLimitError,
    FinalCompileError,
    GraderError,
    UnsupportedError,
)
from grader.common.fingerprints import fingerprint, stamps
from grader.languages import all_languages, build_code_digest, languages_for
from grader.languages.build_folder import (
    EXECUTABLE,
    OUTPUT_FOLDER,
    RUNNABLE_STARTS,
    Build,
    Built,
    Checks,
    Sources,
    read_companions,
)
from grader.languages.compiler_messages import trim_to_first_error
from grader.languages.dependency_stamps import current_stamps
from grader.languages.executable import Origin, Program
from grader.languages.language import Language, OutputKind
from grader.languages.leniency import cms_notes_on_file, note_cms_fault
from grader.languages.outside_files import outside_files
from grader.languages.toolchains import Toolchain
from grader.sandbox.ulimits import with_address_cap
from grader.sandbox.untrusted_files import copy_tree
from grader.sandbox.workspace import Workspace
from grader.system.host import system
from grader.system.measurement import retry_if_starved
from grader.task.programs import Code, Library
from grader.task.task import Stub, Task


def build_program(
    code: Code, task: Task, workspace: Workspace, checks: Checks | None = None
) -> Program:
    """Build a source. Raise `CompileError` for its faults and `GraderError` for all others."""
    source = code.main
    languages = languages_for(source)
    # Code that the user wrote gets the session's library, and no other code does.
    code = replace(code, library=workspace.library if code.library else None)
    failures: list[CompileError] = []
    for language in languages:
        try:
            program = _build_with_fitting_macro(language, code, task, workspace, checks)
            if failures:
                fault = f"it builds as {language.name}, but its name says {languages[0].name}"
                notes = note_cms_fault(source.name, fault, "rename it", task)
                return replace(program, notes=(*notes, *program.notes))
            return program
        except CompileError as failure:
            failures.append(failure)
    raise _for_the_user(failures[0], languages[0], source, task)


def _build_with_fitting_macro(
    language: Language, code: Code, task: Task, workspace: Workspace, checks: Checks | None
) -> Program:
    """Build a source. If the task leaves ONLINE_JUDGE open, choose what lets the source work."""
    build = partial(build_as, language, code, workspace=workspace)
    if task.defines_online_judge is not None:
        return build(task, checks=checks)
    sources = _sources(language, code, task, checks)
    if not any(b"ONLINE_JUDGE" in text.upper() for text in sources.files.values()):
        return build(task, checks=checks)
    from grader.languages.online_judge import NOT_DEFINED_NOTE, task_for_guarded_source

    chosen = task_for_guarded_source(build, task, workspace)
    program = build(chosen, checks=checks)
    notes = () if chosen.defines_online_judge else (NOT_DEFINED_NOTE,)
    return replace(program, notes=(*notes, *program.notes))


def why_not_in(language: Language, task: Task) -> str:
    """Say why the task takes no solution in this language, and which it takes. Else return ""."""
    if not (task.rules.languages or task.rules.needs_stub):
        return ""
    allowed = [
        each
        for each in all_languages()
        if not task.rules.languages or each.key in task.rules.languages
    ]
    taken = [
        each for each in allowed if not task.rules.needs_stub or each.suffix in task.rules.stubs
    ]
    if language in taken:
        return ""
    cause = "has no grader for" if language in allowed else "does not allow"
    return f"{cause} {language.name}; write it in {' or '.join(each.name for each in taken)}"


def _stub_for(language: Language, task: Task) -> Stub:
    if cause := why_not_in(language, task):
        raise UnsupportedError(f"the task {cause}")
    return task.rules.stubs.get(language.suffix) or Stub("", {})


def _for_the_user(
    failure: CompileError, language: Language, source: Path, task: Task
) -> CompileError:
    message = str(failure)
    if not isinstance(failure, CompileLimitError):
        message = trim_to_first_error(message, source.name)
    toolchain = language.toolchain(task)
    advice = [
        failure.advice or language.compile_advice(message, source),
        *language.environment_notes(source, toolchain),
    ]
    return CompileError(message, " ".join(filter(None, advice)), toolchain.label)


def build_as(
    language: Language, code: Code, task: Task, workspace: Workspace, checks: Checks | None = None
) -> Program:
    source, stub = code.main, _stub_for(language, task)
    toolchain = (
        language.toolchain_for_user_code(code, task) if code.library else language.toolchain(task)
    )
    sources = _sources(language, code, task, checks)
    size, most = sum(map(len, sources.files.values())), task.limits.source_bytes
    if most and size > most:
        fault = f"the source has {size:,} bytes, over the task's limit of {most:,}"
        raise CompileError(f"{source.name}: error: {fault}", "shorten it")
    file_notes = cms_notes_on_file(source, task)
    texts = (*sources.files.values(), *sources.kit.values())
    is_native = (
        language.output_kind is OutputKind.NATIVE
    )  # no other build reads more than it is given
    outside = [*workspace.shared, *outside_files(toolchain, texts)] if is_native else []
    key = cache_key(
        build_code_digest(),
        language.name,
        toolchain.identity,
        repr(toolchain.flags),
        _forbidden_files(code.library) if code.library and sources.source_folder else "",
        *fingerprint(
            (
                task.rules.strict,
                task.rules.meant_for_cms,
                task.defines_online_judge,
                task.name,
                task.streams,
                task.rules.signature,
            )
        ),
        *fingerprint(
            (sources, stub.is_included, task.limits.compile_seconds, task.limits.compile_bytes)
        ),
        workspace.isolation.name,
        *system.stack_options(task.limits.memory_bytes),
        repr(list(map(stamps, outside))),
    )
    cache, cache_notes = _cache_for(language, workspace)

    def make(folder: Path) -> Built:
        needs = language.with_dependencies(toolchain, sources, code, task, workspace)
        return _compile(language, *needs, task, workspace, folder)

    lease = _hold_fresh_build(cache, key, make)
    built = Built(**lease.facts)
    program = language.program(toolchain, lease.folder, built.entry, task)
    program = language.with_library(program, code.library, built) if code.library else program
    setting_notes = [*language.environment_notes(source, toolchain), *cache_notes]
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
        origin=Origin(code, sources.files[sources.main], built.main),
        lease=lease,
    )


def _forbidden_files(library: Library) -> str:
    """Describe what may not be included, so that no build is reused under stricter rules."""
    return repr((library.others, [path for path in library.tests if path.is_dir()]))


def _hold_fresh_build(cache: Cache, key: str, make: Callable[[Path], Built]) -> CacheLease:
    """Lease a build whose outside files are unchanged, or else make one.

    Those files are known only after a build. So a stale entry stays, and the present stamps of its
    files lead to the key of the next entry.
    """
    made = []

    def make_facts(folder: Path) -> dict[str, object]:
        made.append(folder)
        return asdict(make(folder))

    while True:
        lease = cache.hold(key, make_facts)
        recorded = Built(**lease.facts).read_files
        if made or (current := current_stamps(recorded)) == recorded:
            return lease
        key = cache_key(key, repr(current))


def _sources(language: Language, code: Code, task: Task, checks: Checks | None) -> Sources:
    """Read all that a build is given."""
    stub, shared_files = _stub_for(language, task), dict(task.rules.shared_files)
    own = {} if code.is_users else read_companions(code, ())
    neighbours = {
        name: text
        for name, text in (
            own | shared_files | dict(stub.files if stub.is_included else {})
        ).items()
        if name.partition("/")[0] != EXECUTABLE
    }
    # Many downloads lose their permissions, so a file's start counts too.
    executables = (
        name
        for name, text in neighbours.items()
        if text.startswith(RUNNABLE_STARTS)
        or (name in own and system.is_executable(code.companions[name]))
    )
    return replace(
        language.gather(code, {*stub.files, *shared_files}),
        shared_files=shared_files,
        neighbours=neighbours,
        executables=tuple(executables),
        kit=stub.files,
        driver=stub.driver,
        checks=checks,
        is_users=code.is_users,
    )


def _cache_for(language: Language, workspace: Workspace) -> tuple[Cache, list[str]]:
    """Find a cache that the language's programs can run from, with a note if it is temporary."""
    cache, scratch = workspace.cache("builds"), workspace.scratch
    if not (language.output_kind is OutputKind.NATIVE and system.forbids_executables(cache.folder)):
        return cache, []
    remedy = "set XDG_CACHE_HOME to a folder where programs may run"
    if system.forbids_executables(scratch):
        raise GraderError(f"{cache.folder} and {scratch.parent} are mounted noexec", remedy)
    note = f"Built afresh, since {cache.folder} is mounted noexec; {remedy}."
    return workspace.cache("builds", lasting=False), [note]


def _compile(
    language: Language,
    toolchain: Toolchain,
    sources: Sources,
    task: Task,
    workspace: Workspace,
    destination: Path,
) -> Built:
    precompiled = language.precompiled(toolchain, sources, task, workspace)
    shared = [precompiled.folder] if precompiled else []
    with workspace.sandbox([*toolchain.visible, *map(str, shared)]) as sandbox:

        def attempt(sources: Sources, task: Task) -> Built:
            sandbox.clear()
            return language.compile(Build(language, sandbox, toolchain, sources, task, *shared))

        try:
            built = retry_if_starved(lambda: attempt(sources, task))
        except FinalCompileError:
            raise
        except CompileError:
            # A toolchain that cannot build an empty program is the machine's fault, not a CE.
            name = "empty" + language.suffix
            try:
                empty = Sources(name, {name: language.template.encode()}, name)
                attempt(empty, replace(task, rules=replace(task.rules, signature=None)))
            except CompileError as failure:
                cause = str(failure).partition("\n")[0]
                message = f"{toolchain.executable} cannot build even an empty program: {cause}"
                raise GraderError(with_address_cap(message)) from None
            raise
        copy_tree(sandbox.folder / OUTPUT_FOLDER, destination)
        return built
