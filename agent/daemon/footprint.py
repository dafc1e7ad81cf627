"""Keeping down what the daemon's libraries cost, in memory and in pauses."""

import ctypes
import gc
import importlib.util
import linecache
import os
import sys
from types import ModuleType
from typing import Any

_M_MMAP_THRESHOLD, _M_ARENA_MAX = -3, -8
_LARGE_BLOCK_BYTES = 64 * 1024
_ONLY_COMPARED_WITH = (
    "SSLSocket",
    "SSLWantReadError",
    "SSLWantWriteError",
    "SSLCertVerificationError",
)


class _SslOnDemand(ModuleType):
    """Stands for `ssl` until something uses TLS, since OpenSSL takes 5 MB.

    A plain connection only asks whether its socket or error is of one of a few classes. Until the
    real module is loaded nothing can be, so empty classes give the right answer.
    """

    def __init__(self) -> None:
        super().__init__("ssl")
        vars(self).update({name: type(name, (Exception,), {}) for name in _ONLY_COMPARED_WITH})

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        if sys.modules["ssl"] is self:
            del sys.modules["ssl"]
        real = importlib.import_module("ssl")
        vars(self).update(vars(real))
        return getattr(real, name)


def keep_imports_small() -> None:
    """Call this before numpy and sqlite-utils are imported. It holds for the whole process."""
    # The detectors' arrays are small, and a thread for each core would only take memory.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # sqlite-utils imports pandas wherever that is installed, which doubles our memory.
    sys.modules.setdefault("pandas", None)  # type: ignore[arg-type]
    sys.modules.setdefault("ssl", _SslOnDemand())
    # Without OpenSSL, hashlib gives the same digests from Python's own code, where a build has it.
    if importlib.util.find_spec("_md5"):
        sys.modules.setdefault("_hashlib", None)  # type: ignore[arg-type]
    # glibc would keep the memory of large arrays once they are freed.
    _call_glibc("mallopt", _M_MMAP_THRESHOLD, _LARGE_BLOCK_BYTES)
    # It would also keep a heap for each thread, none of which can use what another has freed.
    _call_glibc("mallopt", _M_ARENA_MAX, 1)


def _call_glibc(name: str, *arguments: int) -> None:
    if function := getattr(ctypes.CDLL(None), name, None):
        function(*arguments)


def keep_pauses_short() -> None:
    """Exempt all that is loaded by now from garbage collection.

    Each full collection would walk through every library, and hold up an alarm for tens of ms.
    """
    # Pydantic has read the source of each spec, for its docstrings.
    linecache.clearcache()
    gc.collect()
    gc.freeze()
    _call_glibc("malloc_trim", 0)
