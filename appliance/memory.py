"""Keeping the daemon small enough for a Pi with 512 MB. Nothing here changes any result."""

import ctypes
import importlib
import sys
from collections.abc import Callable
from types import ModuleType
from typing import Any

# Importing scipy.signal imports all of these, 40 MB, for functions of it that we never call.
UNUSED_PACKAGES = ("scipy.interpolate", "scipy.optimize", "scipy.spatial", "scipy.stats")

# From glibc's malloc.h.
M_TRIM_THRESHOLD, M_MMAP_THRESHOLD, M_ARENA_MAX = -1, -3, -8
# A night's traces are larger than this, and what the loop makes at every turn is smaller.
OWN_MAPPING_BYTES = 512 * 1024
MOST_SPARE_BYTES = 2 * 1024 * 1024


class _Deferred(ModuleType):
    """Stands in for a package, which is imported if one of its functions is called after all."""

    def __getattr__(self, name: str) -> Callable[..., Any]:
        if name.startswith("__"):
            raise AttributeError(name)

        def call(*arguments: Any, **keywords: Any) -> Any:
            if sys.modules.get(self.__name__) is self:
                raise ImportError(f"{self.__name__} is needed at once")
            return getattr(importlib.import_module(self.__name__), name)(*arguments, **keywords)

        return call


def import_scipy_signal_alone() -> None:
    """Call this before anything imports `dsp`. A scipy that will not have it is imported whole."""
    deferred = {name: _Deferred(name) for name in UNUSED_PACKAGES if name not in sys.modules}
    sys.modules.update(deferred)
    try:
        importlib.import_module("scipy.signal")
    except Exception:  # noqa: BLE001 - the ordinary import that follows reports any real fault
        for name in [name for name in sys.modules if name.startswith("scipy.signal")]:
            del sys.modules[name]
    finally:
        for name in deferred:
            del sys.modules[name]


def share_one_heap() -> None:
    """Left alone, glibc keeps a heap for each thread, each as large as it has ever been."""
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(M_ARENA_MAX, 1)
        mallopt(M_MMAP_THRESHOLD, OWN_MAPPING_BYTES)
        mallopt(M_TRIM_THRESHOLD, MOST_SPARE_BYTES)


def trim_heap() -> None:
    """Hand back the free pages in the middle of the heap, which glibc never does by itself."""
    if malloc_trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        malloc_trim(0)


def keep_small() -> None:
    share_one_heap()
    import_scipy_signal_alone()
