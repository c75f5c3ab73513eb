"""One entry for each metric and series, shared by the table, the plots, the CSV files and the report."""

from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

Dimension: TypeAlias = Literal["", "time", "packets", "packets²", "rate"]
"""Time is in slots, or in the unit of a continuous source's rates. Real units convert each dimension."""


@dataclass(frozen=True)
class Quantity:
    label: str
    dimension: Dimension = ""
    log: bool = False


@dataclass(frozen=True)
class SeriesEntry:
    title: str
    x: Quantity
    y: Quantity


METRICS: dict[str, Quantity] = {
    "loss": Quantity("Loss", log=True),
    "loss_by_flow_balance": Quantity("Loss by flow balance", log=True),
    "background_loss": Quantity("Background loss", log=True),
    "overflow": Quantity("P(queue > highest level)", log=True),
    "load": Quantity("Load"),
    "utilisation": Quantity("Utilisation"),
    "mean_queue_length": Quantity("Mean queue length", "packets"),
    "queue_length_variance": Quantity("Variance of queue length", "packets²"),
    "mean_delay": Quantity("Mean delay", "time"),
    "delay_p50": Quantity("Median delay", "time"),
    "delay_p99": Quantity("99% delay", "time"),
    "delay_p999": Quantity("99.9% delay", "time"),
    "dominant_pole": Quantity("Dominant pole"),
    "throughput": Quantity("Throughput", "rate"),
    "low_boundary": Quantity("Low-load boundary L"),
    "high_boundary": Quantity("High-load boundary H"),
    "utilisation_linear": Quantity("Utilisation, linear approximation"),
    "utilisation_b_service": Quantity("Utilisation, fast-service B-approximation"),
    "utilisation_b_arrivals": Quantity("Utilisation, fast-arrivals B-approximation"),
    "mean_time_to_fill": Quantity("Mean time to fill", "time", log=True),
    "mean_time_to_fill_asymptotic": Quantity("Mean time to fill, low-load asymptote", "time", log=True),
    "mean_busy_period": Quantity("Mean busy period", "time", log=True),
    "mean_busy_period_asymptotic": Quantity("Mean busy period, high-load asymptote", "time", log=True),
    "rate": Quantity("Rate", "rate"),
    "idc_limit": Quantity("IDC limit"),
    "idi_limit": Quantity("IDI limit"),
    "period": Quantity("Period", "time"),
    "covariance_decay": Quantity("Covariance decay per slot"),
    "interarrival_scv": Quantity("Burstiness (SCV of gaps)"),
    "peak_arrivals": Quantity("Most arrivals in a slot", "packets"),
    "duration": Quantity("Duration", "time"),
    "loss_factor": Quantity("Worst factor in loss"),
    "confirmed_buffer": Quantity("Largest confirmed buffer", "packets"),
    "rate_ratio": Quantity("Model's rate ÷ trace's"),
    "phases": Quantity("Phases"),
    "interarrival_period": Quantity("Period of gaps"),
    "interarrival_decay": Quantity("Gap correlation decay"),
}

_LENGTH = Quantity("Queue length", "packets")
_PROBABILITY = Quantity("Probability", log=True)
SERIES: dict[str, SeriesEntry] = {
    "queue_length": SeriesEntry("Queue length", _LENGTH, _PROBABILITY),
    "queue_length_at_arrival": SeriesEntry("Queue length at arrivals", _LENGTH, _PROBABILITY),
    "queue_length_at_departure": SeriesEntry("Queue length at departures", _LENGTH, _PROBABILITY),
    "tail": SeriesEntry("Tail", Quantity("Queue length x", "packets"), Quantity("P(queue > x)", log=True)),
    "delay": SeriesEntry("Delay", Quantity("Delay", "time"), _PROBABILITY),
    "poles": SeriesEntry("Poles", Quantity("Rank"), Quantity("Pole")),
    "count_covariance": SeriesEntry("Count covariance", Quantity("Lag", "time"), Quantity("Covariance", "packets²")),
    "covariance_limits": SeriesEntry(
        "Limits of the covariance", Quantity("Lag modulo the period", "time"), Quantity("Covariance", "packets²")
    ),
    "idc": SeriesEntry("Dispersion of counts (IDC)", Quantity("Window", "time", log=True), Quantity("IDC")),
    "interarrival": SeriesEntry("Gap distribution", Quantity("Gap", "time"), _PROBABILITY),
    "interarrival_correlation": SeriesEntry("Gap correlation", Quantity("Lag in gaps"), Quantity("Correlation")),
    "rate_over_time": SeriesEntry("Rate over time", Quantity("Time", "time"), Quantity("Rate", "rate")),
    "model_loss": SeriesEntry("Loss of the model", Quantity("Buffer", "packets", log=True), METRICS["loss"]),
    "replay_loss": SeriesEntry("Loss of the replay", Quantity("Buffer", "packets", log=True), METRICS["loss"]),
    "idi": SeriesEntry("Dispersion of gaps (IDI)", Quantity("Number of gaps", log=True), Quantity("IDI")),
}

OUTPUT = "output_"
INPUT = "input_"
"""With `lags`, a queue's result describes the traffic that leaves it, and the traffic that it is offered."""


def metric_entry(name: str) -> Quantity:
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
