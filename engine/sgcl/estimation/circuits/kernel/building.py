"""Compiles the kernel. The build hook runs this file, so it imports nothing of the package."""

import os
import platform
import shlex
import shutil
import subprocess
import sys
import sysconfig
import zlib
from pathlib import Path

SOURCES = Path(__file__).parent
_FLAGS = "-O3 -shared -fPIC -fno-math-errno -fno-trapping-math -fopenmp-simd"


def library_name() -> str:
    """It names the sources and the platform, so a stale or foreign library is never loaded."""
    sources = b"".join(path.read_bytes() for path in sorted(SOURCES.glob("*.[ch]")))
    return f"kernel-{zlib.crc32(sources):08x}-{sysconfig.get_platform()}.so"


def build(folder: Path) -> Path | None:
    """None where there is no compiler, or it fails: the package works without the kernel."""
    compiler = shlex.split(os.environ.get("CC", "")) or ["cc"]
    if shutil.which(compiler[0]) is None:
        return None
    library = folder / library_name()
    flags = _FLAGS.split() + ["-mavx2", "-mfma"] * (platform.machine() == "x86_64")
    command = [*compiler, *flags, str(SOURCES / "kernel.c"), "-o", str(library), "-lm"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        print(f"The optional kernel was not built:\n{done.stderr}", file=sys.stderr)
        return None
    for stale in set(folder.glob("kernel-*.so")) - {library}:
        stale.unlink()
    return library


if __name__ == "__main__":
    sys.exit(build(SOURCES) is None)
