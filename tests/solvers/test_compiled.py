import os
import shutil
import subprocess
import sys
from pathlib import Path

import solvers

KERNEL = """
from solvers.compiled import kernel
from solvers.constant import VALUE

@kernel
def value():
    return VALUE
"""
REPORT = "from solvers.uses import value; print(value(), len(value.dispatcher.stats.cache_hits))"


def test_a_cached_kernel_is_compiled_again_when_a_constant_in_another_file_changes(tmp_path):
    package = tmp_path / "solvers"
    package.mkdir()
    for name in ("__init__.py", "compiled.py", "control.py"):
        shutil.copy(Path(solvers.__file__).parent / name, package)
    (package / "uses.py").write_text(KERNEL)
    environment, seen = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}, []
    for value in (1, 1, 22):
        (package / "constant.py").write_text(f"VALUE = {value}")
        seen.append(subprocess.check_output([sys.executable, "-c", REPORT], cwd=tmp_path, env=environment).split())
    assert seen == [[b"1", b"0"], [b"1", b"1"], [b"22", b"0"]]
