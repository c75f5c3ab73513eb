"""Runs each benchmark's `run()` in a process of its own, so that none warms or bloats the next."""

import argparse
import os
import subprocess
import sys
from pathlib import Path

FOLDER = Path(__file__).parent


def main() -> int:
    known = sorted(file.stem for file in FOLDER.glob("[!_]*.py") if "\ndef run(" in file.read_text(encoding="utf-8"))
    parser = argparse.ArgumentParser(prog="dev.py bench", description=f"Benchmarks: {', '.join(known)}.")
    parser.add_argument("names", metavar="NAME", nargs="*", help="default: all")
    names = parser.parse_args().names or known
    if unknown := [name for name in names if name not in known]:
        parser.error(f"there is no benchmark {unknown[0]}; choose from {', '.join(known)}")
    # Burstline and its peers get the same one BLAS thread.
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    failed = []
    for name in names:
        print(f"\n== {name}", flush=True)
        command = [sys.executable, "-c", f"from benchmarks.{name} import run; run()"]
        if subprocess.call(command, cwd=FOLDER.parent, env=environment):
            failed.append(name)
    if failed:
        print(f"\nFailed: {', '.join(failed)}", file=sys.stderr)
    return int(bool(failed))


if __name__ == "__main__":
    sys.exit(main())
