"""Start the command, and turn every ending into an exit status."""

import gc
import io
import os
import signal
import sys
import threading
import traceback
import warnings
from collections.abc import Sequence
from typing import NoReturn

from ..formats.reading.questions import UnclearError
from ..runtime.errors import InfeasibleError, InputError
from ..runtime.wording import naming_flags
from .arguments import parser
from .terminal import open_missing_streams, remark, say

_FAULT = 70


@naming_flags()
def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    options = parser().parse_args(arguments)
    if options.version:
        from importlib.metadata import version

        print("obop", version("obop"))
        return 0
    if options.command is None:
        parser().print_help(sys.stderr)
        return 2
    try:
        from . import commands, first_run

        with first_run.attending(options):
            return int(getattr(commands, f"run_{options.command}")(options))
    except UnclearError as error:
        question, *readings = error.lines()
        say(f"error: {question}")
        for reading in readings:
            remark(reading)
        return 2
    except InputError as error:
        say(f"error: {error}")
        return 3 if isinstance(error, InfeasibleError) else 2
    except MemoryError:
        say("error: there is not enough memory for this input; --most-rated N keeps fewer items")
        return 2
    except KeyboardInterrupt:
        say("interrupted")
        return 130


def run() -> NoReturn:
    """The program's entry point."""
    open_missing_streams()
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # batch schedulers send it instead of Ctrl-C
    warnings.showwarning = lambda message, *_, **__: say(f"notice: {message}")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    gc.set_threshold(200_000)  # importing Numba makes many objects and no garbage
    try:
        status = main()
    except Exception:  # Python's own status, 1, would say that a certificate fails
        remark(traceback.format_exc())
        status = _FAULT
    gc.freeze()  # spares the collection at exit
    if any(thread.name == "obop-mip" for thread in threading.enumerate()):
        remark("", end="")
        os._exit(status)  # the MIP solver has not yet noticed that it should stop
    sys.exit(status)
