"""While kernels are compiled: say so, and have another core compile those that will be needed next."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from ..runtime.jit import reporting_compilations
from .terminal import say, show_aside

_NOTICE = "compiling kernels for this machine; later runs load them from the cache, and obop compile makes them all"
_SOLVING = ("solve", "certify", "why", "sweep")
_BEYOND_PAIRS = ("buckets", "sizes", "equal_sizes", "top", "groups", "position", "max_size", "near")


@contextmanager
def attending(options: Namespace) -> Iterator[None]:
    compiled: list[str] = []

    def notify(kernel: str) -> None:
        if not compiled:
            say(_NOTICE)
            if options.command in _SOLVING and options.threads != 1:
                _start_helper(options, exits)
        compiled.append(kernel)
        show_aside(f"compiling kernel {len(compiled)}: {kernel}")

    with ExitStack() as exits, reporting_compilations(notify):
        yield


def _start_helper(options: Namespace, exits: ExitStack) -> None:
    from ..hybrid.compiling import start_helper

    if helper := start_helper(any(getattr(options, name) for name in _BEYOND_PAIRS)):
        exits.enter_context(helper)
        exits.callback(helper.kill)
