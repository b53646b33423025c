"""Has the C library hand back the memory that a page or an export took.

Left alone, glibc gives each thread a heap of its own and keeps the most that each ever held, so
four threads that take turns at one large job hold four times its memory, for good.
"""

import ctypes
import platform

# From glibc's malloc.h.
M_TRIM_THRESHOLD, M_MMAP_THRESHOLD, M_ARENA_MAX = -1, -3, -8
# A whole night's trace is larger, and so goes back as soon as it is freed. What the loop works on
# is smaller, and is reused without a call to the kernel.
OWN_MAPPING_FROM_BYTES = 512 * 1024
MOST_SPARE_BYTES = 2 * 1024 * 1024


def keep_heap_small() -> None:
    """This holds for the whole process."""
    if platform.libc_ver()[0] != "glibc":
        return
    mallopt = ctypes.CDLL(None).mallopt
    mallopt(M_ARENA_MAX, 1)
    mallopt(M_MMAP_THRESHOLD, OWN_MAPPING_FROM_BYTES)
    mallopt(M_TRIM_THRESHOLD, MOST_SPARE_BYTES)
