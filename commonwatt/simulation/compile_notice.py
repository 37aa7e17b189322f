"""Says that numba is compiling, since a first run would otherwise seem to hang."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

_NOTICE = "Compiling the controllers, which can take a minute. Later runs start at once."


@contextmanager
def compile_notice() -> Iterator[None]:
    """Print one line if something is compiled meanwhile, and none if all is loaded from disk."""
    if "numba" not in sys.modules:  # the policy has no use for it, and importing it is slow
        yield
        return
    from numba.core import event

    class Notice(event.Listener):
        given = False

        def on_start(self, event: object) -> None:
            if not self.given:
                print(_NOTICE, file=sys.stderr, flush=True)
            self.given = True

        def on_end(self, event: object) -> None:
            pass

    with event.install_listener("numba:compile", Notice()):
        yield
