"""Solve one analysis of a study, with its sweep or target."""

from collections.abc import Callable
from concurrent.futures import Executor

from burstline.analyses.base import Context
from burstline.errors import StudyError, located
from burstline.results import Result
from burstline.study import Study
from burstline.text import quoted, suggestion


def require_analysis(study: Study, name: str) -> None:
    if name not in study.analyses:
        message = f"There is no analysis {quoted(name)}. {suggestion(name, study.analyses)}"
        raise StudyError(message, ("analyses",), study.file)


def solve(
    study: Study, name: str, *, executor: Executor | None = None, publish: Callable[[Result], None] | None = None
) -> Result:
    """Solve the analysis `name`. `publish` gets partial results of long work, on the working thread."""
    require_analysis(study, name)
    with located(("analyses", name), study.file):
        return study.analyses[name].solve(Context(study, executor, publish))
