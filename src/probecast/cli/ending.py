"""How the process ends: its exit statuses, and a clean end on a signal.

This module is loaded before the libraries, which take a second, so it imports none of them.
"""

import _thread
import os
import signal
import sys
import threading
from contextlib import suppress
from typing import Any, NoReturn

NOT_CONFORMING, BAD_INPUT, INTERNAL_ERROR = 1, 2, 70
# As a shell reports a process that a signal has ended: 128 plus the signal's number.
_SIGNALLED, INTERRUPTED, CLOSED_PIPE = 128, 130, 141

_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")  # no system has all of them
# The time for cleaning up. Compiling, or a block of runs on a large scan, can take longer, and is not waited for.
_GRACE_SECONDS = 5.0
_RETRY_SECONDS = 0.1


class Interruption:
    """Treats every request to end as Ctrl-C, so that the work stops its processes and leaves no partial file."""

    def __init__(self) -> None:
        self.status: int | None = None  # the exit status, once a signal has come
        self.is_working = False  # before and after the work there is nothing to clean up

    def listen(self) -> None:
        for number in (getattr(signal, name) for name in _SIGNALS if hasattr(signal, name)):
            if signal.getsignal(number) is not signal.SIG_IGN:  # as under nohup
                signal.signal(number, self._on_signal)
        sys.unraisablehook = self._on_unraisable

    def _on_signal(self, number: int, _frame: object) -> None:
        is_first = self.status is None
        self.status = self.status or _SIGNALLED + number
        if not self.is_working:
            self._end_now()
        if is_first:
            _later(_GRACE_SECONDS, self._end_now)
        raise KeyboardInterrupt

    def _on_unraisable(self, unraisable: Any) -> None:
        """Python drops an exception in a destructor or a callback, of which compiling runs many."""
        if self.status is None:
            sys.__unraisablehook__(unraisable)
        elif isinstance(unraisable.exc_value, KeyboardInterrupt):
            _later(_RETRY_SECONDS, _thread.interrupt_main, self.status - _SIGNALLED)

    def _end_now(self) -> NoReturn:
        with suppress(OSError):
            os.write(2, b"interrupted\n")
        os._exit(self.status or INTERRUPTED)


def _later(seconds: float, action: Any, *arguments: object) -> None:
    timer = threading.Timer(seconds, action, arguments)
    timer.daemon = True
    timer.start()
