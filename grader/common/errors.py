"""The solution's failures and the grader's are different types, so neither passes for the other."""


class GraderError(Exception):
    """A fault of the grader, the machine or the test folder. Never a verdict."""

    def __init__(self, cause: str, remedy: str = "") -> None:
        super().__init__(f"{cause}; {remedy}" if remedy else cause)
        self.cause = cause  # what went wrong, and where
        self.remedy = remedy  # one thing to try

    def about(self, subject: str) -> "GraderError":
        """Return the error with its subject in front, as in "mine.cpp: ..."."""
        return GraderError(f"{subject}: {self.cause}", self.remedy)


class UnsupportedError(GraderError):
    """We cannot build the solution: its language is unknown here, or its tools are missing."""


class StarvedError(GraderError):
    """A program was ready to run, but other work kept the processor from it."""


class NoRoomError(Exception):
    """A disk is full, or a file may not grow. It is no `GraderError`, as no work may go on."""


class CompileError(Exception):
    """The solution does not build. The message is the compiler's own; `advice` is ours."""

    def __init__(self, message: str, advice: str = "", toolchain: str = "") -> None:
        super().__init__(message)
        self.advice = advice
        self.toolchain = toolchain


class FinalCompileError(CompileError):
    """A compile error that neither other flags nor a check of the toolchain would change."""


class CompileLimitError(FinalCompileError):
    """The compiler was stopped."""
