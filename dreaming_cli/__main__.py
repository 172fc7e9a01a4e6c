"""The entry point of the `dreaming` script and of `python -m dreaming_cli`."""

import gc
import os
import sys

EXIT_INTERRUPTED = 130


def main() -> None:
    # Start-up and exit are a sixth faster without garbage collection. Long commands re-enable it.
    gc.disable()
    try:
        # Imported inside the `try`, so that Ctrl-C during start-up prints no traceback.
        from dreaming_cli.commands.group import run

        sys.exit(run())
    except KeyboardInterrupt:
        sys.exit(EXIT_INTERRUPTED)
    finally:
        gc.freeze()


if __name__ == "__main__":
    # `-m` puts the current folder first in sys.path, so a user's grader.py would shadow ours.
    if sys.path[0] == os.getcwd():
        sys.path.append(sys.path.pop(0))
    main()
