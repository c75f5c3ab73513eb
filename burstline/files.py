"""Study files."""

import tomllib
from pathlib import Path

from burstline.study import Study
from burstline.validation import parse


def load(path: str | Path) -> Study:
    """Read and validate a study file."""
    return parse(tomllib.loads(Path(path).read_text(encoding="utf-8")), Path(path))
