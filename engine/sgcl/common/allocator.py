"""A tuning of the C allocator, for the processes that are ours: the command and the workers."""

import numpy as np

# Just under 32 MB, the most that glibc lets its threshold for mapping fresh pages rise to.
_BLOCK_BYTES = 31 << 20


def reuse_large_blocks() -> None:
    """Once glibc has freed a block this large, it reuses memory for smaller ones.

    Otherwise it maps and clears fresh pages for every table: a third of the time on large models.
    """
    np.empty(_BLOCK_BYTES, np.uint8)
