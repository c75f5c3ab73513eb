"""Crowds far too large for the exact method, at rare losses, against the equations of their fluid."""

from solvers.links import rare
from solvers.links.answer import Effort
from tests.fluid_crowd import crowd_link, fluid_loss

_CROWDS = (
    (2_000, 2e6, 1e7, 0.1, 4.903e9, 3e6),
    (5_000, 2.5e6, 5e7, 0.2, 1.601e10, 5e7),
    (20_000, 1e6, 5e7, 0.04, 2.101e10, 2e8),
    (50_000, 32e3, 80e3, 0.4, 1.6501e9, 3e5),
    (100_000, 2e6, 1e7, 0.1, 2.04003e11, 5e7),
    (100_000, 7.5e6, 1e8, 0.05, 8.0003e11, 5e7),
    (100_000, 7.5e6, 1e8, 0.05, 7.7003e11, 1e9),
)
"""Count, mean, peak, burst, rate and buffer."""


def run() -> None:
    for crowd in _CROWDS:
        truth = fluid_loss(*crowd)
        line = f"  {crowd[0]:>7,} flows on {crowd[4] / 1e9:5.1f} Gbit/s, {crowd[5] / 1e6:4g} MB: {truth:.2e};"
        for kinds in (1, 50):
            found = rare.solve(crowd_link(*crowd, kinds), Effort(only=frozenset({"loss"})))
            loss, (low, high) = found.metrics["loss"], found.intervals["loss"]
            line += f"  as {kinds} kind{'s' * (kinds > 1)} {loss / truth:.3f} ± {(high - low) / 2 / truth:.3f}"
        print(line, flush=True)
