"""How a metric of a link or a route moves when an input is nudged."""

from solvers.links.changes.finding import log_changes

__all__ = ["log_changes"]
