"""Measuring the memory of one run, in a process that does many."""

import ctypes
import gc
import re
import sys
from contextlib import suppress
from pathlib import Path

import psutil

_RESET_PEAK = "5"
"""Writing this to /proc/self/clear_refs makes Linux forget the peak so far."""


def start_afresh() -> int:
    """Give back what earlier runs left, restart the count of the peak, and return the bytes in use."""
    gc.collect()
    if sys.platform == "linux":
        with suppress(AttributeError):  # Only glibc has this function.
            ctypes.CDLL(None).malloc_trim(0)
        with suppress(OSError):
            Path("/proc/self/clear_refs").write_text(_RESET_PEAK)
    return int(psutil.Process().memory_info().rss)


def peak(process: psutil.Process) -> int:
    """The most bytes in use since `start_afresh`, or 0 if the process is gone.

    Only Linux keeps a peak. Elsewhere this returns the bytes in use now, so the caller has to ask often.
    """
    with suppress(OSError):
        status = Path(f"/proc/{process.pid}/status").read_text()
        match = re.search(r"VmHWM:\s*(\d+) kB", status)
        if match:
            return 1024 * int(match[1])
    with suppress(psutil.Error):
        return int(process.memory_info().rss)
    return 0
