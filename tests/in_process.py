"""Running the command line inside the test's process, which saves the start of an interpreter.

Solutions, checkers and compilers still run as real processes, in real sandboxes.
"""

import contextlib
import gc
import logging
import os
import signal
import subprocess
import sys
import tempfile
from unittest import mock

from dreaming_cli.commands.group import STOP_SIGNALS, run


def run_in_process(arguments, stdin, cwd=None):
    """Run `dreaming` with `arguments`, and return what `subprocess.run` would, in bytes."""
    with contextlib.ExitStack() as stack:
        files = [stack.enter_context(tempfile.TemporaryFile()) for _ in range(3)]
        files[0].write(stdin)
        files[0].seek(0)
        with _preserved_state(), _standard_streams(files):
            os.chdir(cwd or ".")
            with mock.patch.object(sys, "argv", ["dreaming", *arguments]):
                exit_code = run()
        for file in files:
            file.seek(0)
        return subprocess.CompletedProcess(arguments, exit_code, files[1].read(), files[2].read())


@contextlib.contextmanager
def _standard_streams(files):
    """Redirect descriptors 0 to 2 to `files`, along with Python's stream objects."""
    with contextlib.ExitStack() as stack:
        for descriptor, name in enumerate(("stdin", "stdout", "stderr")):
            saved = os.dup(descriptor)
            stack.callback(os.close, saved)
            stack.callback(os.dup2, saved, descriptor)
            os.dup2(files[descriptor].fileno(), descriptor)
            options = {"encoding": "utf-8", "errors": "backslashreplace", "closefd": False}
            stream = stack.enter_context(open(descriptor, "w" if descriptor else "r", **options))
            stack.enter_context(mock.patch.object(sys, name, stream))
        yield


@contextlib.contextmanager
def _preserved_state():
    """Undo what a command may change because it expects its process to end."""
    with contextlib.ExitStack() as stack:
        stack.callback(os.chdir, os.getcwd())
        for number in STOP_SIGNALS:
            stack.callback(signal.signal, number, signal.getsignal(number))
        for logger in map(logging.getLogger, ("grader", "dreaming_cli")):  # --verbose sets these up
            stack.callback(logger.setLevel, logger.level)
            stack.enter_context(mock.patch.object(logger, "handlers", []))
        stack.enter_context(mock.patch.object(gc, "freeze"))
        yield
