"""The mistakes that programs in any language die of, and one thing to try for each."""

from enum import Enum


class Mistake(Enum):
    """A value is the advice. A cause counts as the first mistake that it matches."""

    MISSING_FILE = "read {input}, and write {output}"
    DEEP_RECURSION = "check that the recursion ends, or use a loop with a stack"
    BAD_SIZE = "check the size that it asks for: it is huge or negative"
    BAD_READ = "check that it reads exactly what the input holds"
    ZERO_DIVISOR = "check each / and % for a zero divisor"
    BAD_INDEX = "check each index against its array's size, for the largest input too"
    DANGLING_POINTER = "look for a pointer or a reference that outlives its data"
    OVERFLOW = "use a wider integer type"
    MISSING_KEY = "check that the key is there before it is looked up"
    UNSET_VALUE = "find where that value is left unset"
    FAILED_ASSERTION = "find why the asserted condition is false on this input"
    MISSING_RETURN = "check that every function with a result returns one"
    EXIT_CODE = "end with exit code 0, whatever was printed"
    MISSING_COMMAND = "give its full path, and add --share PATH"
    THREAD = "do all the work in the main thread, whose stack is as large"
    WAITING = "it waited instead of computing; look for a sleep or a deadlock"


# The words that are the system's, ours, or those of many languages.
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
