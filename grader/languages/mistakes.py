"""The common reasons why programs fail in any language, with advice for each."""

from enum import Enum


class Mistake(Enum):
    """A common reason for a failed run. The value is the advice to show.

    If a failure matches several mistakes, the first one in this list is used.
    """

    MISSING_FILE = "read {input}, and write {output}"
    DEEP_RECURSION = "check that the recursion ends, or use a loop with a stack"
    BAD_SIZE = "check the size of each array or allocation: one is huge or negative"
    BAD_READ = "check that the program reads exactly what is in the input"
    ZERO_DIVISOR = "check each / and % for a zero divisor"
    BAD_INDEX = "check each index against its array's size, for the largest input too"
    DANGLING_POINTER = "look for a pointer or a reference to data that no longer exists"
    OVERFLOW = "use a wider integer type"
    MISSING_KEY = "check that the key is there before it is looked up"
    UNSET_VALUE = "find the variable that is used while it is still null or None"
    FAILED_ASSERTION = "find why the asserted condition is false on this input"
    MISSING_RETURN = "check that every function with a result returns one"
    EXIT_CODE = "end with exit code 0; any other code fails, even if the output is right"
    MISSING_COMMAND = "give the command's full path, and add --share PATH"
    THREAD = "do all the work in the main thread; its stack is large enough"
    WAITING = "it waited instead of computing; look for a sleep or a deadlock"


# Patterns for the messages of the operating system, of the grader, and of several languages.
COMMON_MISTAKES = {
    Mistake.MISSING_FILE: r"FileNotFound|No such file|file not found|SIGPIPE",
    Mistake.DEEP_RECURSION: r"stack.?overflow",
    Mistake.ZERO_DIVISOR: r"by.?zero|SIGFPE",
    Mistake.BAD_INDEX: r"index|range|bounds|invalid memory",
    Mistake.DANGLING_POINTER: r"use-after|invalid pointer",
    Mistake.OVERFLOW: r"overflow",
    Mistake.FAILED_ASSERTION: r"assertion",
    Mistake.MISSING_RETURN: r"missing return",
    Mistake.EXIT_CODE: r"^exit code \w+$",
    Mistake.MISSING_COMMAND: r"command was not found|could not be run",
    Mistake.THREAD: r"which CMS forbids",
    Mistake.WAITING: r"^wall time",
}
