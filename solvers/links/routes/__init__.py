"""Links in a row, with the through flows carried from hop to hop."""

from solvers.links.routes.solving import MAX_LINKS, opinion_on, solve

__all__ = ["MAX_LINKS", "opinion_on", "solve"]
