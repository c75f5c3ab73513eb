"""Solve one analysis of a study, with its sweep or target."""

from collections.abc import Callable
from concurrent.futures import Executor

from burstline.analyses.base import Context
from burstline.errors import located
from burstline.results import Result
from burstline.study import Study


def solve(
    study: Study, name: str, *, executor: Executor | None = None, publish: Callable[[Result], None] | None = None
) -> Result:
    """Solve the analysis `name`. `publish` gets partial results of long work, on the working thread."""
    with located(("analyses", name), study.file):
        return study.analyses[name].solve(Context(study, executor, publish))
