"""A whole file in gzip, for formats whose codecs must seek."""

import contextlib
import gzip
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, cast

from texfilt.errors import ImageError
from texfilt.files.limits import Limits
from texfilt.threads import checkpoint

_AT_ONCE = 1 << 24
_BYTES_A_VALUE = 4


def is_packed(file: BinaryIO) -> bool:
    start = file.read(2)
    file.seek(0)
    return start == b"\x1f\x8b"


@contextlib.contextmanager
def unpacked(file: BinaryIO, limits: Limits) -> Iterator[BinaryIO]:
    with tempfile.TemporaryFile(dir=limits.scratch) as plain, gzip.GzipFile(fileobj=file) as stream:
        try:
            while data := stream.read(_AT_ONCE):
                checkpoint()
                plain.write(data)
                limits.check_unpacked(plain.tell() // _BYTES_A_VALUE)
        except EOFError:
            raise ImageError("its gzip stream is truncated") from None
        plain.seek(0)
        yield cast(BinaryIO, plain)


@contextlib.contextmanager
def packed_into(file: BinaryIO, scratch: Path) -> Iterator[BinaryIO]:
    with tempfile.TemporaryFile(dir=scratch) as plain:
        yield cast(BinaryIO, plain)
        plain.seek(0)
        with gzip.GzipFile("", "wb", 1, file, mtime=0) as stream:
            shutil.copyfileobj(plain, stream)
