"""The memory of one run, in a process that does many."""

import ctypes
import gc
import re
import sys
from contextlib import suppress
from pathlib import Path

import psutil


def start_afresh() -> int:
    """Give back what earlier runs left, restart the count of the peak, and return the bytes in use."""
    gc.collect()
    if sys.platform == "linux":
        with suppress(AttributeError):  # only glibc has it
            ctypes.CDLL(None).malloc_trim(0)
        with suppress(OSError):
            Path("/proc/self/clear_refs").write_text("5")
    return int(psutil.Process().memory_info().rss)


def peak(process: psutil.Process) -> int:
    """Linux counts the peak since `start_afresh`. Elsewhere this is a sample. 0 once the process is gone."""
    with suppress(OSError):
        if found := re.search(r"VmHWM:\s*(\d+) kB", Path(f"/proc/{process.pid}/status").read_text()):
            return 1024 * int(found[1])
    with suppress(psutil.Error):
        return int(process.memory_info().rss)
    return 0
