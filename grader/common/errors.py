"""The exception types, which keep a solution's failures apart from the grader's own errors."""


class GraderError(Exception):
    """An error that is not the solution's fault, such as a missing compiler or a broken test.

    It is reported to the user as an error, and never as the verdict of a solution.
    """

    def __init__(self, cause: str, remedy: str = "") -> None:
        super().__init__(f"{cause}; {remedy}" if remedy else cause)
        self.cause = cause  # what went wrong, and where
        self.remedy = remedy  # one thing to try

    def with_message_prefix(self, subject: str) -> "GraderError":
        """Return a copy of this error with a prefix such as a file name: "mine.cpp: <message>"."""
        return GraderError(f"{subject}: {self.cause}", self.remedy)


class UnsupportedLanguageError(GraderError):
    """The solution cannot be built, because its language is unknown or its tools are missing."""


class ClassFlagsError(GraderError):
    """The compiler flags that a coach gave for a class cannot work, so no task is graded."""


class MachineTooBusyError(GraderError):
    """A program got too little CPU time to be judged, because the machine was busy."""


class NoSpaceError(Exception):
    """A disk is full, or a file has reached the size limit.

    This is not a `GraderError`, so that it stops the whole command and not just one solution.
    """


class CompileError(Exception):
    """The solution does not compile.

    The message is the compiler's output. `advice` is the grader's own hint on how to fix the error.
    """

    def __init__(self, message: str, advice: str = "", toolchain: str = "") -> None:
        super().__init__(message)
        self.advice = advice
        self.toolchain = toolchain


class NoRetryCompileError(CompileError):
    """A compile error that is reported at once, without any further run of the compiler.

    After other compile errors, the grader may retry with other flags, or check that the compiler
    itself works. Neither would help here.
    """


class CompileLimitError(NoRetryCompileError):
    """The compiler was stopped because it exceeded a limit, such as time or memory."""
