"""Tests need no display, and touch none of the user's settings or files."""

import os
import shutil
import tempfile
from pathlib import Path

# Qt, BLAS and numba read these as they load, so they are set before anything imports them.
_HOME = Path(tempfile.mkdtemp(prefix="burstline-tests-"))
os.environ["QT_QPA_PLATFORM"] = "offscreen"
os.environ["OPENBLAS_NUM_THREADS"] = "1"
# Kernels are kept between runs, in the checkout, since compiling them would take longer than the tests.
os.environ.setdefault("NUMBA_CACHE_DIR", str(Path(__file__).parents[1] / ".kernel_cache"))
for _kind in ("CONFIG", "CACHE", "DATA", "STATE"):
    os.environ[f"XDG_{_kind}_HOME"] = str(_HOME / _kind.lower())


def pytest_unconfigure():
    shutil.rmtree(_HOME, ignore_errors=True)
