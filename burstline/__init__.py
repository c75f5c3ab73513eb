"""How much buffer and capacity bursty, correlated traffic needs. What this module exports is the public API."""

from burstline.errors import StudyError
from burstline.files import load, save
from burstline.results import Point, Result, Series
from burstline.solving import loss_curve, solve
from burstline.study import Study
from burstline.validation import parse
from burstline.version import VERSION as __version__

__all__ = [
    "Point",
    "Result",
    "Series",
    "Study",
    "StudyError",
    "__version__",
    "load",
    "loss_curve",
    "parse",
    "save",
    "solve",
]
