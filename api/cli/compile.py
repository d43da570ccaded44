"""`prvp compile`: every kernel, ahead of the first solve."""

import argparse
import os
from typing import Any

from prvp.data.basics.compiling import cache_folders
from prvp.solvers.kernels import compile_kernels


def add_parser(commands: Any) -> None:
    purpose = "compile and cache every kernel, as for an image or a cluster"
    parser = commands.add_parser(
        "compile", help=purpose, description=f"{purpose.capitalize()}. NUMBA_CACHE_DIR chooses the folder."
    )
    parser.set_defaults(run=run)


def run(_: argparse.Namespace) -> int:
    compile_kernels(lambda name: print(f"ready: {name}", flush=True))
    folders = {folder for folder in cache_folders.values() if folder is not None}
    print(f"The compiled code is cached under {os.path.commonpath(sorted(folders))}")
    return 0
