"""The loss of many alike on/off sources that send a fluid, from the eigenvectors of their equations."""

import numpy as np
from scipy.stats import binom

from tests.small_links import flow, link

_DEVIATIONS = 5.5


def fluid_loss(count, mean, peak, burst, rate, buffer):
    """In bit/s, seconds and bytes. Counts of senders far below the mean, or far above the link's rate, are left out."""
    duty = mean / peak
    spread = _DEVIATIONS * np.sqrt(count * duty * (1 - duty))
    senders = np.arange(max(int(count * duty - spread), 0), min(int(rate / peak + spread), count) + 1)
    ups, downs = (count - senders[:-1]) * duty / (1 - duty) / burst, senders[1:] / burst
    # Scaled by the roots of the chances, the generator is symmetric and no figure is a small difference.
    roots, beside = np.exp(binom.logpmf(senders, count, duty) / 2), np.sqrt(ups * downs)
    generator = np.diag(beside, 1) + np.diag(beside, -1) - np.diag(np.append(ups, 0) + np.append(0, downs))
    drifts = (senders * peak - rate) / 8
    decays, modes = (part.real for part in np.linalg.eig(generator / drifts[:, None]))
    empty, full = modes * np.exp(np.minimum(-decays * buffer, 0)), modes * np.exp(np.minimum(decays * buffer, 0))
    rising = drifts > 0
    weights = np.linalg.solve(np.where(rising[:, None], empty, full), roots * rising)
    return float((drifts * roots * (full @ weights))[rising].sum() / (count * mean / 8))


def crowd_link(count, mean, peak, burst, rate, buffer, kinds=1):
    """With packets so small that they are nearly a fluid. The sources are split into so many kinds."""
    return link(rate, buffer, *(flow(f"kind{kind}", count // kinds, mean, 0.02, peak, burst) for kind in range(kinds)))
