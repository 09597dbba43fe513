"""The one way that kernels are compiled, and a disk cache that cannot stop a run."""

import contextlib
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

from texfilt import compiling

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    "nogil": True,
    # All of fast-math but approximate division, which is slower than the divider in these loops.
    "fastmath": {"nnan", "ninf", "nsz", "contract", "reassoc", "afn"},
    "error_model": "numpy",
    # Kernels allocate nothing, so a slice need not pay for an atomic reference count.
    "_nrt": False,
}

_SOURCES = hashlib.sha256(
    b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
).hexdigest()


class _ForgivingCache(FunctionCache):
    """Treats a corrupt or unwritable cache as an empty one."""

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        # Numba watches only a kernel's own file, but kernels inline each other.
        return sig, codegen.magic_tuple(), _SOURCES

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # unpickling damaged bytes can raise anything
            with contextlib.suppress(OSError):
                self.flush()
            return None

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
