"""One queue of modelled flows, of any size and to any probability, by importance sampling backwards in time."""

from solvers.links.rare.solving import DEGENERATE, MAX_STATES, seconds, solve

__all__ = ["DEGENERATE", "MAX_STATES", "seconds", "solve"]
