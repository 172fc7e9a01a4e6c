"""Runs the steps of a C or C++ build: compile, check the source against CMS's rules, and link."""

import os
from pathlib import Path

from grader.languages.build_folder import EXECUTABLE, Build, BuildResult
from grader.languages.c.compile_step import (
    compile_main,
    compile_other_sources,
    compiler_command,
    disable_solution_main,
    standards_to_try,
    write_task_files,
)
from grader.languages.c.compiler_flags import DEPENDENCY_FILE, OBJECT_FILE, CDialect
from grader.languages.c.entry_points import find_entry_points
from grader.languages.c.link_step import collect_debug_info, link
from grader.languages.c.portability_errors import adding_portability_advice
from grader.languages.c.source_notes import (
    add_source_hints,
    check_includes,
    depends_on_online_judge,
)
from grader.languages.leniency import ONLINE_JUDGE_NOTE, STRICT_ADVICE
from grader.sandbox.untrusted_files import read_plain_file
from grader.system.host import system


def build_executable(build: Build, dialect: CDialect) -> BuildResult:
    """Compile and link a C or C++ source.

    If the source defines only the task's function, the task's grader.cpp or grader.c supplies
    main().
    """
    write_task_files(build)
    with adding_portability_advice(build, dialect):
        standard, compilation = compile_main(build, dialect)
    is_function, has_main = find_entry_points(build, compilation.agrees_with_header)

    signature = build.task.rules.signature
    check_includes(build, needs_header=is_function and dialect.is_cpp)
    if standard != (expected := standards_to_try(build, dialect)[0]):
        build.report_cms_violation(
            f"it compiles as {standard}, but not as {expected}", STRICT_ADVICE
        )
    if is_function and has_main:
        function = signature.function if signature else "the task's functions"
        build.report_cms_violation(
            f"it defines both main and {function}", "remove main, which we do not run"
        )
        disable_solution_main(build, compilation.command)
    if not build.checks and depends_on_online_judge(build, compilation.command):
        build.note_cms_difference(ONLINE_JUDGE_NOTE)
    language_options = ["-x", "c++" if dialect.is_cpp else "c"]
    add_source_hints(
        build,
        [*compiler_command(build, dialect, standard), *language_options],
        is_function=is_function,
    )

    objects = [OBJECT_FILE, *compile_other_sources(build, compilation.command)]
    _link_and_record_files(build, dialect, objects, with_kit=is_function or not signature)
    return build.make_result(EXECUTABLE, f"{dialect.name} ({standard})", is_function=is_function)


def list_headers(build: Build, dialect: CDialect) -> list[str]:
    """Run only the preprocessor, and return the paths of all the files that it reads."""
    from grader.languages.c.dependencies import MAX_LISTING_BYTES, parse_make_rule

    write_task_files(build)
    command = compiler_command(build, dialect, standards_to_try(build, dialect)[0])
    headers = []
    for name in (build.main, *build.parts):
        with adding_portability_advice(build, dialect):
            build.run_command(*command, f"./{name}", "-M", "-MF", DEPENDENCY_FILE)
        rule = read_plain_file(build.folder / DEPENDENCY_FILE, MAX_LISTING_BYTES)
        headers += parse_make_rule(os.fsdecode(rule))
    return headers


def _link_and_record_files(
    build: Build, dialect: CDialect, objects: list[str], *, with_kit: bool
) -> None:
    """Link the program, and record the user's headers and libraries for the build cache."""
    link_command = link(build, dialect, objects, with_kit=with_kit)
    if build.source_folder:
        from grader.languages.c.dependencies import record_headers, record_libraries

        record_headers(build, [str(Path(name).with_suffix(".d")) for name in objects])
        record_libraries(build, link_command)
    if build.checks and system.keeps_debug_info_in_objects:
        collect_debug_info(build)
