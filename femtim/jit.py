"""numba's compiler, with a cache that several processes can share and that is never a reason to fail."""

import os
import pickle
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

import numba
from filelock import BaseFileLock, FileLock
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target

_LOCK_SECONDS = 120  # many times what any kernel takes to compile
_config: Any = numba.config  # which gains its attributes at run time
# numba would do this at the first call. Here a worker does it while it waits for its first task.
with global_compiler_lock:
    cpu_target.target_context.refresh()

# For numerical kernels: fused multiply-adds, no lock on the interpreter, and no checks for division by zero.
FAST = {"fastmath": {"contract"}, "nogil": True, "error_model": "numpy"}


def compiled(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """A decorator that compiles and caches a kernel, as `numba.njit(cache=True, **options)` does."""

    def decorate(function: Callable[..., Any]) -> Any:
        kernel = numba.njit(**options)(function)
        if not _config.DISABLE_JIT and _enable_cache(kernel):
            kernel.compile = partial(_compile_in_turn, kernel, kernel.compile)
        return kernel

    return decorate


def _enable_cache(kernel: Any) -> bool:
    """numba tries NUMBA_CACHE_DIR, the package's folder and the user's cache. After those comes a temporary one."""
    with suppress(RuntimeError):
        kernel.enable_caching()
        return True
    chosen = _config.CACHE_DIR
    try:
        _config.CACHE_DIR = str(_private_folder())
        kernel.enable_caching()
    except (RuntimeError, OSError):
        return False
    finally:
        _config.CACHE_DIR = chosen
    return True


def _private_folder() -> Path:
    """A cache holds code that will be run, so nobody else may be able to write to it."""
    if sys.platform == "win32":  # where each user has a temporary folder of their own
        return Path(tempfile.gettempdir(), "femtim-kernels")
    folder = Path(tempfile.gettempdir(), f"femtim-kernels-{os.getuid()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if status.st_uid != os.getuid() or status.st_mode & 0o022:
        raise PermissionError(f"{folder} is not private")
    return folder


def _compile_in_turn(kernel: Any, load_or_compile: Callable[[Any], Any], signature: Any) -> Any:
    """numba numbers a kernel's files from an index, so two processes at once may give two variants one file."""
    try:
        with global_compiler_lock, _lock(kernel.stats.cache_path):  # a thread would poll for the second
            try:
                return load_or_compile(signature)
            except (pickle.UnpicklingError, EOFError):  # a file was cut short
                kernel._cache.flush()
                return load_or_compile(signature)
    except (OSError, NotImplementedError):  # a full disk, a lock that is never freed, or a disk with no locks
        kernel._cache.disable()
        return load_or_compile(signature)


@cache
def _lock(folder: str) -> BaseFileLock:
    """One object for a folder, which a kernel may take again to compile another that it calls."""
    return FileLock(Path(folder, "femtim-kernels.lock"), timeout=_LOCK_SECONDS)
