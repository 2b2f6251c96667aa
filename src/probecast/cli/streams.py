"""Standard output and error, made so that no failure of theirs stops the work or changes its verdict."""

import errno
import io
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TextIO

from probecast.report.text.symbols import encodable

# Windows reports a pipe that its reader has closed as an invalid argument.
_CLOSED = (errno.EPIPE, errno.EINVAL, errno.ECONNRESET)


class GuardedStream:
    """A text stream that spells out what it cannot encode. It notes its first failure, and then writes no more."""

    def __init__(self, stream: TextIO | None) -> None:
        self._stream = io.StringIO() if stream is None else stream  # a process may be started without one
        self.failure: OSError | None = None

    def write(self, text: str) -> int:
        self._attempt(lambda: self._stream.write(encodable(text, self._stream.encoding)))
        return len(text)

    def flush(self) -> None:
        self._attempt(self._stream.flush)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    @property
    def is_closed_pipe(self) -> bool:
        return self.failure is not None and self.failure.errno in _CLOSED

    def _attempt(self, action: Callable[[], object]) -> None:
        if self.failure is not None:
            return
        try:
            action()
        except OSError as error:
            self.failure = error
            with suppress(OSError):  # Python flushes the stream once more at its exit
                os.dup2(os.open(os.devnull, os.O_WRONLY), self._stream.fileno())


def guard_standard_streams() -> tuple[GuardedStream, GuardedStream]:
    streams = GuardedStream(sys.stdout), GuardedStream(sys.stderr)
    sys.stdout, sys.stderr = streams
    return streams
