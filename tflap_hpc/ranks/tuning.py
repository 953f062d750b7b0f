"""Settings for a process that is tflap's alone. A program that calls the API keeps its own."""

import atexit
import ctypes
import gc
import os

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


def tune() -> None:
    """Tune the threads, the allocator and the exit of this process. Call it before NumPy loads."""
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[name] = "1"  # or each rank starts a thread for every core
    # glibc would hand each case's arrays back to the kernel and fault them in again, at a twentieth of the time.
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(_M_MMAP_THRESHOLD, 2**25)
        mallopt(_M_TRIM_THRESHOLD, 2**28)
    atexit.register(gc.freeze)  # or Python spends a quarter of a second searching SciPy's modules for cycles


def release_memory() -> None:
    """Hand freed memory back, since glibc cannot lend the solver thread's to the merge."""
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        trim(0)
