"""Standard streams that are closed, full or dead, as they can be under cron."""

import contextlib
import io
import os
import sys
from typing import Any


class _Forgiving(io.FileIO):
    """A message that cannot be written is no reason to stop the work."""

    def write(self, data: Any) -> int:
        with contextlib.suppress(OSError):
            return super().write(data) or len(data)
        return len(data)


def make_safe() -> None:
    for number in range(3):
        try:
            os.fstat(number)
        except OSError:  # the next file would take its number, and get a library's messages
            os.open(os.devnull, os.O_RDWR)
    encoding, raw = getattr(sys.stderr, "encoding", "utf-8"), _Forgiving(2, "w", closefd=False)
    if not raw.isatty():
        sys.stderr = io.TextIOWrapper(raw, encoding, "backslashreplace", write_through=True)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a locale may lack σ, or a file's name
        sys.stdout.reconfigure(errors="backslashreplace")
