"""Where first figures put a target's answer. It is shown at once, and the real search starts from it."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from burstline.results import Result
from burstline.results.metrics import is_loss
from burstline.solving.edge import EdgeSearch, Reading
from burstline.solving.gauge import Gauge

_TOLERANCE, _SHOWN_TOLERANCE = 0.01, 0.03
_MARGIN, _SHOWN_MARGIN = 0.08, 0.2
_SHOWN_MARGIN_OF_A_DELAY = 0.03
_CLOSE = 1.5
_STEEP_POWER, _POWER = 2.5, 0.55
"""ln(loss) goes about as these powers of a rate or a count, and of a buffer."""


class Start(NamedTuple):
    value: float
    slope: float | None


def rough_start(
    gauge: Gauge,
    search: EdgeSearch,
    metrics: Sequence[str],
    start: float,
    steep: bool,
    show: Callable[[Result, float], None] | None,
) -> Start | None:
    """`show` gets a first figure near the answer, a step or two sooner. That changes nothing else."""
    if not gauge.first_figure(start, metrics):
        return None
    losses = [_rarity(gauge.goals[metric]) for metric in metrics if is_loss(metric) and gauge.goals[metric]]
    slope = -min(losses) * (_STEEP_POWER if steep else _POWER) if len(losses) == len(metrics) else None
    rough = replace(search, read=partial(_read, gauge, metrics), tolerance=_TOLERANCE, slope=slope, readings={})
    if show:
        read = partial(_read_to_show, gauge, metrics, _SHOWN_MARGIN if slope else _SHOWN_MARGIN_OF_A_DELAY)
        near = replace(rough, read=read, tolerance=_SHOWN_TOLERANCE, close=_CLOSE, readings={}).run(start)
        if near is not None and (shown := gauge.first_figure(near)):
            show(shown, near)
    found = rough.run(start)
    return None if found is None else Start(found, rough.slope)


def _read(gauge: Gauge, metrics: Sequence[str], value: float, _: bool) -> Reading:
    """A first figure is worth no more than a rough estimate, and is searched as one."""
    excess = _excess(gauge, gauge.first_figure(value, metrics), metrics)
    return Reading(excess <= _MARGIN, excess - 2 * _MARGIN, _MARGIN)


def _read_to_show(gauge: Gauge, metrics: Sequence[str], margin: float, value: float, in_full: bool) -> Reading:
    """What is shown meets the limits."""
    excess = _excess(gauge, gauge.first_figure(value, () if in_full else metrics), metrics)
    return Reading(excess <= 0, excess, margin)


def _excess(gauge: Gauge, first: Result | None, metrics: Sequence[str]) -> float:
    """As in `Reading` near the limit. Far from it, on a scale along which a loss runs nearly straight."""
    if first is None:
        return math.inf
    excesses = []
    for metric in metrics:
        excess = gauge.judged(first, [metric]).excess
        if is_loss(metric) and math.isfinite(excess):
            rarity = _rarity(gauge.goals[metric])
            excess = rarity * math.log(rarity / _rarity(first.metrics[metric]))
        excesses.append(excess)
    return max(excesses)


def _rarity(loss: float) -> float:
    return 1 - math.log(min(loss, 1))
