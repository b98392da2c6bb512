"""Settings for the processes that mcsim owns: the command and its workers. A user's interpreter is left as it is."""

import ctypes
import gc
import platform

M_TRIM_THRESHOLD, M_MMAP_MAX = -1, -4  # glibc's malloc.h


def tune_process() -> None:
    # The libraries load many objects that last, and searching them for cycles again and again takes half a second.
    gc.set_threshold(100_000)
    # A solve makes and drops large arrays by the hundred. Memory that goes back to the system each time must be mapped
    # and cleared anew, which on a virtual machine takes up to a fifth of the solve.
    if platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(M_MMAP_MAX, 0)
        mallopt(M_TRIM_THRESHOLD, 2**31 - 1)
