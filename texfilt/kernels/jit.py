"""The one way that kernels are compiled, and a disk cache that cannot stop a run."""

import contextlib
import glob
import hashlib
import pickle
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

from texfilt import compiling
from texfilt.errors import InstallError

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    "nogil": True,
    # All of fast-math but approximate division, which is slower than the divider in these loops.
    "fastmath": {"nnan", "ninf", "nsz", "contract", "reassoc", "afn"},
    "error_model": "numpy",
    # Kernels allocate nothing, so a slice need not pay for an atomic reference count.
    "_nrt": False,
}

if numba.config.DISABLE_JIT:
    raise InstallError(compiling.NEEDS_JIT)

_CHECKSUM_BYTES = 32
# Kernels inline each other, so each one's code depends on them all.
_SOURCES = hashlib.sha256(
    numba.__version__.encode()
    + b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
).hexdigest()


class _CheckedFiles:
    """In place of Numba's index and numbered files, which can come to disagree.

    A file is named for all that decides its code, and starts with a checksum, since LLVM aborts
    on damaged code.
    """

    def __init__(self, folder: str, base: str) -> None:
        self._folder, self._base = Path(folder), base

    def _path(self, key: Any) -> Path:
        own = hashlib.sha256(repr(key).encode()).hexdigest()[:16]
        return self._folder / f"{self._base}.{_SOURCES[:16]}.{own}.nbc"

    def load(self, key: Any) -> Any:
        stored = self._path(key).read_bytes()
        checksum, data = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
        is_sound = checksum == hashlib.sha256(self._path(key).name.encode() + data).digest()
        return pickle.loads(data) if is_sound else None

    def save(self, key: Any, code: Any) -> None:
        data, path = dumps(code), self._path(key)
        for other in self._folder.glob(f"{glob.escape(self._base)}.*"):
            if _SOURCES[:16] not in other.name:
                other.unlink(missing_ok=True)
        part = path.with_suffix(f".{uuid.uuid4().hex}.part")
        try:
            part.write_bytes(hashlib.sha256(path.name.encode() + data).digest() + data)
            part.replace(path)
            if numba.config.DEBUG_CACHE:
                print(f"[cache] data saved to {path}")
        finally:
            part.unlink(missing_ok=True)


class _ForgivingCache(FunctionCache):
    """Treats a corrupt or unwritable cache as an empty one."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = _CheckedFiles(self._cache_path, self._impl.filename_base)

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        return str(sig), codegen.magic_tuple()

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with contextlib.suppress(Exception):
            return super().load_overload(sig, target_context)

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(sig, data)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. Fast-math assumes that no value is NaN."""
    compiled = numba.njit(**_OPTIONS)(function)
    with contextlib.suppress(RuntimeError):  # no cache folder is writable
        compiled._cache = _ForgivingCache(function)
    load_or_compile, compile_afresh = compiled.compile, compiled._compiler.compile

    def timed(signature: Any) -> Any:
        with compiling.pause:
            return load_or_compile(signature)

    def announced(*signature: Any) -> Any:
        for listener in compiling.listeners:
            listener()
        return compile_afresh(*signature)

    compiled.compile, compiled._compiler.compile = timed, announced
    return cast(Function, compiled)


def helper(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return cast(Function, numba.njit(**_OPTIONS, no_cpython_wrapper=True)(function))


def approximating(function: Function) -> Function:
    """A helper that divides by square roots, which an estimate and a Newton step do faster."""
    options = _OPTIONS | {"fastmath": True}
    return cast(Function, numba.njit(**options, no_cpython_wrapper=True)(function))


def inline(function: Function) -> Function:
    """Paste a few lines into their caller, which fixes its constants and lets slices out."""
    return cast(Function, numba.njit(**_OPTIONS, inline="always")(function))
