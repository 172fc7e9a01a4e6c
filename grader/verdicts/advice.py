"""One thing to try, for each cause that we know."""

import re

from grader.languages.program import Program
from grader.task.task import Task
from grader.text import shell_line

# The first pattern that the cause matches, in any letter case.
ADVICE = [
    (re.compile(pattern, re.IGNORECASE), advice)
    for pattern, advice in (
        (
            r"FileNotFound|NoSuchFile|No such file|file not found|SIGPIPE",
            "read {input}, and write {output}",
        ),
        (r"RecursionError", "call sys.setrecursionlimit(10**6), or use a loop with a stack"),
        (r"stack.?overflow", "check that the recursion ends, or use a loop with a stack"),
        (
            r"MemoryError|bad_alloc|length_error|bad_array|NegativeArray|heap overflow|EOutOfMem"
            r"|allocation of|capacity overflow",
            "check the size that it asks for: it is huge or negative",
        ),
        (
            r"EOFError|NoSuchElement|NumberFormat|InputMismatch|invalid literal|values to unpack"
            r"|ParseInt|invalid numeric|invalid input|past the end|StopIteration",
            "check that it reads exactly what the input holds",
        ),
        (r"by.?zero|ZeroDivision|divisor of zero|SIGFPE", "check each / and % for a zero divisor"),
        (
            r"index|range|bounds|buffer.overflow|damaged heap|smashing|invalid memory|access viol",
            "check each index against its array's size, for the largest input too",
        ),
        (r"use-after|invalid pointer", "look for a pointer or a reference that outlives its data"),
        (r"overflow", "use a wider integer type"),
        (r"KeyError", "check that the key is there before it is looked up"),
        (r"NullPointer|NoneType|`None`", "find where that value is left unset"),
        (r"assertion", "find why the asserted condition is false on this input"),
        (r"missing return", "check that every function with a result returns one"),
        (r"^exit code \d+$", "end with exit code 0, whatever was printed"),
        (r"command was not found|could not be run", "give its full path, and add --share PATH"),
        (r"which CMS forbids", "do all the work in the main thread, whose stack is as large"),
        (r"^wall time", "it waited instead of computing; look for a sleep or a deadlock"),
    )
]
MISSING_MODULE = re.compile(r"No module named '(\w+)")


def advise(cause: str, task: Task, program: Program) -> str:
    if module := MISSING_MODULE.search(cause):
        return _for_missing_module(module[1], program)
    if cause.startswith("wall time") and task.is_interactive:
        return "flush the output after each message, and read only what is sent"
    advice = next((advice for pattern, advice in ADVICE if pattern.search(cause)), "")
    return advice.format(input=task.streams.input_places, output=task.streams.output_places)


def _for_missing_module(name: str, program: Program) -> str:
    if not program.origin:
        return f"add --share with the file or folder of {name}, or install it for that Python"
    source = program.origin.path
    for neighbour in (source.with_name(f"{name}.py"), source.with_name(name)):
        if neighbour.exists():
            command = shell_line("python3", str(source))
            options = shell_line("--cmd", command, "--share", str(neighbour))
            return f"a solution is one file; paste {neighbour.name} into it, or use {options}"
    return (
        f"{name} is not installed for {program.argv[0]} (pip --user is ignored); do without it,"
        " or activate a virtual environment that has it"
    )
