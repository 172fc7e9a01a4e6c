"""The `dreaming` command group, and the one place where errors become exit codes."""

import contextlib
import gc
import io
import os
import signal
import sys
from importlib import import_module
from types import FrameType

import click

from dreaming_cli import InputError, __version__

COMMANDS = (
    "solve",
    "grade",
    "init",
    "run",
    "inspect",
    "verify",
    "stress",
    "validate",
    "gen",
    "bundle",
    "export",
)
SYNONYMS = {"test": "grade", "judge": "grade", "submit": "grade", "generate": "gen"}
ERROR_EXIT_CODE = 2
STOP_SIGNALS = [
    getattr(signal, name)
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
    if hasattr(signal, name)
]


class LazyGroup(click.Group):
    """A click group that imports each command on first use, so that `solve` starts quickly.

    In particular, `solve` loads neither rich nor `grader`.
    """

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = import_module(f"dreaming_cli.commands.{cmd_name}").command
        if cmd_name != "solve":
            # `__main__` disabled the collector to speed up the imports.
            gc.freeze()
            gc.enable()
        return command

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        word = args[0]
        if not (word in COMMANDS or word.startswith("-") or ctx.resilient_parsing):
            ctx.fail(f"No such command {word!r}.{_suggest_command(word)}")
        return super().resolve_command(ctx, args)


def _suggest_command(word: str) -> str:
    """Return a "Did you mean" sentence for an unknown command, or "" if nothing is similar."""
    from difflib import get_close_matches

    from grader.common.text import format_shell_command

    commands_by_word = {name: name for name in COMMANDS} | SYNONYMS
    if os.path.exists(word) and word not in commands_by_word:
        suggestion = format_shell_command(
            "dreaming", "solve" if word.endswith(".in") else "grade", word
        )
        return f" Did you mean: {suggestion}"
    close_matches = get_close_matches(word.lower(), commands_by_word, 1)
    return f" Did you mean {commands_by_word[close_matches[0]]!r}?" if close_matches else ""


@click.group(cls=LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, message="dreaming %(version)s")
def group() -> None:
    """Solve and judge the IOI 2013 task "Dreaming", and judge other olympiad tasks.

    \b
    Examples:
      dreaming solve dreaming.in          print the answer
      dreaming init practice              write the statement and a template
      dreaming run mine.cpp               try it on the sample
      dreaming grade mine.cpp             score it as the IOI would
      dreaming stress mine.cpp            find a tiny input that it gets wrong
      dreaming grade souvenirs mine.cpp   judge another task, as downloaded

    \b
    Exit codes: 0 done, 1 a solution or test file failed,
    2 the command could not do its job, 130 interrupted.
    """


def run() -> int:
    """Run the command line and return its exit code. A stop signal raises `KeyboardInterrupt`."""
    for number in STOP_SIGNALS:
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, _handle_stop_signal)
    _open_closed_streams()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    return _run_and_handle_errors()


def _run_and_handle_errors() -> int:
    """Run the command and return its exit code. Expected errors are printed, and give code 2."""
    try:
        return (
            group.main(_expand_wildcards_in_argv(), prog_name="dreaming", standalone_mode=False)
            or 0
        )
    except SystemExit as exit_request:
        # Commands return their exit codes. Only click and rich call exit(1), on a closed pipe,
        # and that must not look like a failed solution.
        if exit_request.code == 1:
            _discard_stdout()
            return ERROR_EXIT_CODE
        raise
    except click.Abort:
        raise KeyboardInterrupt from None
    except click.ClickException as error:
        from grader.common.text import printable

        usage = io.StringIO()
        error.show(usage)
        click.echo(printable(usage.getvalue(), multiline=True), nl=False, err=True)
        return ERROR_EXIT_CODE
    except MemoryError:
        return _print_error("out of memory")
    except ModuleNotFoundError as error:
        if error.name != "psutil":  # the one dependency that is installed only on some systems
            raise
        return _print_error(
            "measuring programs here needs psutil; run: python -m pip install psutil"
        )
    except OSError as error:
        message = _describe_os_error(error)
        with contextlib.suppress(OSError):
            _discard_stdout()
        return _print_error(message)
    except Exception as error:
        from grader.common.errors import GraderError, NoSpaceError

        if not isinstance(error, InputError | GraderError | NoSpaceError):
            raise
        return _print_error_with_choices(error)


def _expand_wildcards_in_argv() -> list[str]:
    """Return argv with wildcards and ~ expanded, which shells on Windows do not do themselves."""
    if set('*?~"').isdisjoint("".join(sys.argv[1:])):
        return sys.argv[1:]
    from grader.system.host import system

    return system.expand_wildcards(sys.argv[1:], but_after=("--case", "--cmd", "--flags"))


def _describe_os_error(error: OSError) -> str:
    from grader.common.disk import is_no_space_error, no_space_error
    from grader.common.scratch import PREFIX

    path = error.filename2 or error.filename
    if not is_no_space_error(error):
        return f"{f'{error.filename}: ' if error.filename else ''}{error.strerror or error}"
    if not path and _is_stdout_full():
        return str(no_space_error(error, "standard output"))
    return str(no_space_error(error, None if PREFIX in str(path) else path))


def _is_stdout_full() -> bool:
    """Return whether stdout is on a full disk or device.

    A "no space left" error from stdout has no file name, so this check tells us what to blame.
    """
    from grader.common.disk import MIN_FREE_BYTES, free_disk_bytes

    try:
        os.write(1, b"")
    except OSError:
        return True
    return os.path.isfile("/dev/stdout") and free_disk_bytes("/dev/stdout") < MIN_FREE_BYTES


def _open_closed_streams() -> None:
    """Point any closed standard stream at the null device.

    Otherwise, after `>&-`, the next opened file would get descriptor 1 and receive our output.
    """
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:
            setattr(sys, name, os.fdopen(os.open(os.devnull, os.O_RDWR), mode))


def _handle_stop_signal(number: int, frame: FrameType | None) -> None:
    # A second signal must not interrupt the clean-up that the first one starts.
    for stop_signal in STOP_SIGNALS:
        signal.signal(stop_signal, signal.SIG_IGN)
    raise KeyboardInterrupt


def _print_error(message: str) -> int:
    from grader.common.text import printable

    click.echo(f"Error: {printable(message)}", err=True)
    return ERROR_EXIT_CODE


def _print_error_with_choices(error: Exception) -> int:
    """Print an error and return exit code 2.

    If the arguments were ambiguous, also print one command line for each possible meaning.
    """
    _print_error(str(error))
    if getattr(error, "readings", None):
        from dreaming_cli.commands.arguments.readings import commands_for_readings
        from grader.resolve.ambiguity import AmbiguousError

        assert isinstance(error, AmbiguousError)
        if commands := list(commands_for_readings(error, _expand_wildcards_in_argv())):
            click.echo("\n  ".join(["To choose, type one of these:", *commands]), err=True)
    return ERROR_EXIT_CODE


def _discard_stdout() -> None:
    """Redirect stdout to the null device, so that Python's flush at exit prints no second error."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
