"""One entry for each metric and series, shared by the table, the plots, the CSV files and the report."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal, TypeAlias

Dimension: TypeAlias = Literal["", "time", "backlog", "packets", "packets²", "rate", "bytes", "bit/s", "seconds"]
"""Time is in slots, in the unit of a continuous source's rates or, on a link, in seconds. A backlog is in packets or,
on a link, in bytes. The last three are the same in every analysis."""


@dataclass(frozen=True)
class Measure:
    label: str
    dimension: Dimension = ""
    log: bool = False


@dataclass(frozen=True)
class SeriesEntry:
    title: str
    x: Measure
    y: Measure


METRICS: dict[str, Measure] = {
    "loss": Measure("Loss", log=True),
    "byte_loss": Measure("Loss of bytes", log=True),
    "loss_by_flow_balance": Measure("Loss by flow balance", log=True),
    "background_loss": Measure("Background loss", log=True),
    "overflow": Measure("P(queue > highest level)", log=True),
    "load": Measure("Load"),
    "utilisation": Measure("Utilisation"),
    "mean_queue_length": Measure("Mean queue length", "backlog"),
    "queue_length_variance": Measure("Variance of queue length", "packets²"),
    "mean_delay": Measure("Mean delay", "time"),
    "delay_p50": Measure("Median delay", "time"),
    "delay_p99": Measure("99% delay", "time"),
    "delay_p999": Measure("99.9% delay", "time"),
    "jitter": Measure("Jitter", "time"),
    "dominant_pole": Measure("Dominant pole"),
    "throughput": Measure("Throughput", "rate"),
    "low_boundary": Measure("Low-load boundary L"),
    "high_boundary": Measure("High-load boundary H"),
    "utilisation_linear": Measure("Utilisation, linear approximation"),
    "utilisation_b_service": Measure("Utilisation, fast-service B-approximation"),
    "utilisation_b_arrivals": Measure("Utilisation, fast-arrivals B-approximation"),
    "mean_time_to_fill": Measure("Mean time to fill", "time", log=True),
    "mean_time_to_fill_asymptotic": Measure("Mean time to fill, low-load asymptote", "time", log=True),
    "mean_busy_period": Measure("Mean busy period", "time", log=True),
    "mean_busy_period_asymptotic": Measure("Mean busy period, high-load asymptote", "time", log=True),
    "rate": Measure("Rate", "rate"),
    "idc_limit": Measure("IDC limit"),
    "idi_limit": Measure("IDI limit"),
    "period": Measure("Period", "time"),
    "covariance_decay": Measure("Covariance decay per slot"),
    "interarrival_scv": Measure("Burstiness (SCV of gaps)"),
    "peak_arrivals": Measure("Most arrivals in a slot", "packets"),
    "duration": Measure("Duration", "time"),
    "loss_factor": Measure("Worst factor in loss"),
    "confirmed_buffer": Measure("Largest confirmed buffer", "packets"),
    "confirmed_bytes": Measure("Largest confirmed buffer", "bytes"),
    "rate_ratio": Measure("Model's rate ÷ trace's"),
    "phases": Measure("Phases"),
    "interarrival_period": Measure("Period of gaps"),
    "interarrival_decay": Measure("Gap correlation decay"),
}

_LENGTH = Measure("Queue length", "packets")
_PROBABILITY = Measure("Probability", log=True)
SERIES: dict[str, SeriesEntry] = {
    "queue_length": SeriesEntry("Queue length", _LENGTH, _PROBABILITY),
    "queue_length_at_arrival": SeriesEntry("Queue length at arrivals", _LENGTH, _PROBABILITY),
    "queue_length_at_departure": SeriesEntry("Queue length at departures", _LENGTH, _PROBABILITY),
    "tail": SeriesEntry("Tail", Measure("Queue length x", "backlog"), Measure("P(queue > x)", log=True)),
    "delay": SeriesEntry("Delay", Measure("Delay", "time"), _PROBABILITY),
    "delay_tail": SeriesEntry("Delay", Measure("Delay x", "time"), Measure("P(delay > x)", log=True)),
    "loss_by_buffer": SeriesEntry(
        "Loss against buffer size", Measure("Buffer", "backlog"), Measure("Loss (share of packets)", log=True)
    ),
    "poles": SeriesEntry("Poles", Measure("Rank"), Measure("Pole")),
    "count_covariance": SeriesEntry("Count covariance", Measure("Lag", "time"), Measure("Covariance", "packets²")),
    "covariance_limits": SeriesEntry(
        "Limits of the covariance", Measure("Lag modulo the period", "time"), Measure("Covariance", "packets²")
    ),
    "idc": SeriesEntry("Dispersion of counts (IDC)", Measure("Window", "time", log=True), Measure("IDC")),
    "interarrival": SeriesEntry("Gap distribution", Measure("Gap", "time"), _PROBABILITY),
    "interarrival_correlation": SeriesEntry("Gap correlation", Measure("Lag in gaps"), Measure("Correlation")),
    "rate_over_time": SeriesEntry("Rate over time", Measure("Time", "time"), Measure("Rate", "rate")),
    "model_loss": SeriesEntry("Loss of the model", Measure("Buffer", "packets", log=True), METRICS["loss"]),
    "replay_loss": SeriesEntry("Loss of the replay", Measure("Buffer", "packets", log=True), METRICS["loss"]),
    "fitted_loss": SeriesEntry("Loss of the model", Measure("Buffer", "bytes", log=True), METRICS["loss"]),
    "measured_loss": SeriesEntry("Loss of the replay", Measure("Buffer", "bytes", log=True), METRICS["loss"]),
    "confirmed_by_load": SeriesEntry(
        "Confirmed buffers", METRICS["load"], Measure("Largest confirmed buffer", "bytes", log=True)
    ),
    "factor_by_load": SeriesEntry("Fit by load", METRICS["load"], METRICS["loss_factor"]),
    "idi": SeriesEntry("Dispersion of gaps (IDI)", Measure("Number of gaps", log=True), Measure("IDI")),
}

OUTPUT = "output_"
INPUT = "input_"
"""With `lags`, a queue's result describes the traffic that leaves it, and the traffic that it is offered."""


def parts_of(name: str) -> tuple[str, str, str]:
    """`flows.call.loss` as "flows", "call" and "loss", and `hops.2.loss` likewise. Other metrics are only the last."""
    owner, _, metric = name.rpartition(".")
    group, _, member = owner.partition(".")
    return group, member, metric


def is_loss(name: str) -> bool:
    return bool({"loss", "overflow"}.intersection(parts_of(name)[2].split("_")))


@lru_cache(maxsize=1024)
def metric_entry(name: str) -> Measure:
    group, member, metric = parts_of(name)
    if group:
        entry = METRICS[metric]
        return replace(entry, label=f"{entry.label} {'of' if group == 'flows' else 'at hop'} {member}")
    entry = METRICS[_plain(name)]
    return replace(entry, label=_of_side(name, entry.label))


def series_entry(name: str) -> SeriesEntry:
    entry = SERIES[_plain(name)]
    return replace(entry, title=_of_side(name, entry.title))


def _plain(name: str) -> str:
    return name.removeprefix(OUTPUT).removeprefix(INPUT)


def _of_side(name: str, words: str) -> str:
    if name == _plain(name):
        return words
    return f"{name.split('_')[0].title()} {words if words[1].isupper() else words[0].lower() + words[1:]}"
