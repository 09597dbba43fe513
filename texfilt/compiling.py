"""Know when Numba is compiling, so that a run can say so and keep that time out of its figures."""

import threading
import time
from collections.abc import Callable

NEEDS_JIT = "NUMBA_DISABLE_JIT is set, but texfilt's kernels only run compiled; unset it"


class _Pauses:
    """The time during which any thread was compiling or loading a kernel."""

    def __init__(self) -> None:
        self._lock, self._depth, self._total, self._since = threading.Lock(), 0, 0.0, 0.0

    def __enter__(self) -> None:
        with self._lock:
            self._depth += 1
            if self._depth == 1:
                self._since = time.perf_counter()

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._depth -= 1
            if self._depth == 0:
                self._total += time.perf_counter() - self._since

    def clock(self) -> float:
        with self._lock:
            return (self._since if self._depth else time.perf_counter()) - self._total


pause = _Pauses()
clock = pause.clock  # seconds, which stand still during a pause
listeners: list[Callable[[], None]] = []  # told of each kernel that is not in the cache
