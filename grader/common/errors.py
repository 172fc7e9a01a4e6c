"""The exception types, which keep a solution's failures apart from the grader's own errors."""


class GraderError(Exception):
    """An error of the grader, the machine or the test folder, which never becomes a verdict."""

    def __init__(self, cause: str, remedy: str = "") -> None:
        super().__init__(f"{cause}; {remedy}" if remedy else cause)
        self.cause = cause  # what went wrong, and where
        self.remedy = remedy  # one thing to try

    def with_subject(self, subject: str) -> "GraderError":
        """Return a copy whose message starts with `subject`, as in "mine.cpp: ..."."""
        return GraderError(f"{subject}: {self.cause}", self.remedy)


class UnsupportedError(GraderError):
    """The solution cannot be built, because its language is unknown or its tools are missing."""


class StarvedError(GraderError):
    """A program got too little CPU time to be judged, because the machine was busy."""


class NoSpaceError(Exception):
    """A disk is full, or a file has reached the size limit.

    This is not a `GraderError`, so that it stops the whole command and not just one solution.
    """


class CompileError(Exception):
    """The solution does not compile. The message is the compiler's, and `advice` is our hint."""

    def __init__(self, message: str, advice: str = "", toolchain: str = "") -> None:
        super().__init__(message)
        self.advice = advice
        self.toolchain = toolchain


class FinalCompileError(CompileError):
    """A compile error after which it is useless to retry with other flags or test the compiler."""


class CompileLimitError(FinalCompileError):
    """The compiler was stopped because it exceeded a limit, such as time or memory."""
