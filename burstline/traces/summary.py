"""What a trace amounts to, in real time and in slots."""

import numpy as np

from burstline.results import Result, Series
from burstline.traces.trace import SECOND, Trace
from solvers.arrays import Indices
from solvers.sources import measured_descriptors
from solvers.sources.measured import MeasuredSource

RATE_POINTS = 500
_DENSE_WINDOWS = 200
LABELS = {
    "events": "Events",
    "rows": "Rows",
    "seconds": "Duration (s)",
    "interval_seconds": "Interval (s)",
    "bytes": "Bytes",
    "events_per_second": "Events a second",
    "bits_per_second": "Bits a second",
    "interarrival_scv": "Burstiness (SCV of gaps)",
    "interarrival_lag1": "Lag-1 correlation of gaps",
    "zero_gaps": "Gaps of zero",
}


def summarise(trace: Trace) -> dict[str, float]:
    """The figures of `LABELS` that this trace has."""
    figures: dict[str, float] = {"events": trace.events, "seconds": trace.seconds}
    if trace.sizes is not None:
        total = float(trace.sizes.sum())
        figures["bytes"] = int(total) if total.is_integer() else total
    if trace.seconds:
        figures["events_per_second"] = trace.events / trace.seconds
        if "bytes" in figures:
            figures["bits_per_second"] = 8 * figures["bytes"] / trace.seconds
    if trace.holds == "counts":
        figures["rows"] = len(trace.times)
        if trace.interval:
            figures["interval_seconds"] = trace.interval / SECOND
    elif trace.seconds:
        gaps = np.diff(trace.times).astype(float)
        figures["zero_gaps"] = len(gaps) - int(np.count_nonzero(gaps))
        figures["interarrival_scv"] = float(gaps.var() / gaps.mean() ** 2)
        if len(gaps) > 2 and np.ptp(gaps) > 1e-4 * gaps.mean():  # Less is the rounding of even gaps.
            variance, covariance = measured_descriptors.covariance(gaps, 1)
            figures["interarrival_lag1"] = float(covariance / variance)
    return {name: figures[name] for name in LABELS if name in figures}


def describe(trace: Trace, source: MeasuredSource, lags: int) -> Result:
    """The result of `traffic`. Gaps are counted in slots, as a model's are, wherever no slot has two arrivals."""
    counts, gaps = source.counts, measured_descriptors.gaps(source.counts)
    metrics = {"rate": source.rate, "peak_arrivals": float(counts.max()), "duration": float(len(counts))}
    notes = ["These figures are measured, not exact. A trace shows no limit of the IDC, no period and no decay."]
    if gaps is not None:
        metrics["interarrival_scv"] = float(gaps.var() / gaps.mean() ** 2)
    elif lags and (scv := summarise(trace).get("interarrival_scv")) is not None:
        metrics["interarrival_scv"] = scv
        notes.append("Some slots have several arrivals, so the SCV is that of the gaps between the file's own times.")
    series = _count_series(counts, lags) | ({} if gaps is None else _gap_series(gaps, lags)) if lags else {}
    return Result("traffic", "exact", metrics, series, (*source.notes, *notes))


def _count_series(counts: Indices, lags: int) -> dict[str, Series]:
    windows = measured_descriptors.scales(len(counts), min(lags, _DENSE_WINDOWS))
    return {
        "rate_over_time": Series(*measured_descriptors.rate_over_time(counts, RATE_POINTS)),
        "count_covariance": Series.counted(measured_descriptors.covariance(counts, lags)),
        "idc": Series(windows, measured_descriptors.count_dispersion(counts, windows)),
    }


def _gap_series(gaps: Indices, lags: int) -> dict[str, Series]:
    windows = measured_descriptors.scales(len(gaps), min(lags, _DENSE_WINDOWS))
    covariance = measured_descriptors.covariance(gaps, lags)
    series = {
        "interarrival": Series.counted(np.bincount(gaps[gaps <= lags], minlength=lags + 1)[1:] / len(gaps), 1),
        "idi": Series(windows, measured_descriptors.window_variances(gaps, windows) / windows / gaps.mean() ** 2),
    }
    if covariance[0]:
        series["interarrival_correlation"] = Series.counted(covariance[1:] / covariance[0], 1)
    return series
