"""Builds dist/burstline, a folder that runs with no Python installed, and an archive of it."""

import platform
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

from burstline.version import VERSION

HERE = Path(__file__).resolve().parent
BUILD, DIST = HERE.parent / "build", HERE.parent / "dist"
FOLDER = DIST / "burstline"
_XZ_PRESET = 2
"""Higher ones save little and take minutes."""


def main() -> None:
    options = ["--noconfirm", "--clean", "--log-level=WARN", f"--workpath={BUILD}", f"--distpath={DIST}"]
    subprocess.run([sys.executable, "-m", "PyInstaller", *options, str(HERE / "burstline.spec")], check=True)
    if sys.platform == "darwin":
        shutil.rmtree(FOLDER)
        FOLDER.mkdir()
        shutil.move(DIST / "Burstline.app", FOLDER)
    shutil.copytree(BUILD / "burstline" / "licences", FOLDER / "licences")
    shutil.copytree(HERE.parent / "docs", FOLDER / "docs")
    if sys.platform == "linux":
        shutil.copy(HERE.parent / "resources" / "icon.svg", FOLDER / "burstline.svg")
        for name in ("burstline.desktop", "add-to-menu.sh"):
            shutil.copy(HERE / name, FOLDER)
    archive = _archive()
    size = sum(file.lstat().st_size for file in FOLDER.rglob("*"))
    print(f"{FOLDER}: {size / 1e6:.0f} MB\n{archive}: {archive.stat().st_size / 1e6:.0f} MB")


def _archive() -> Path:
    name = f"burstline-{VERSION}-{platform.system()}-{platform.machine()}".lower()
    if sys.platform == "win32":
        return Path(shutil.make_archive(str(DIST / name), "zip", DIST, FOLDER.name))
    path = DIST / f"{name}.tar.xz"
    with tarfile.open(path, "w:xz", preset=_XZ_PRESET) as archive:
        archive.add(FOLDER, FOLDER.name, filter=lambda item: item.replace(uid=0, gid=0, uname="", gname=""))
    return path


if __name__ == "__main__":
    main()
