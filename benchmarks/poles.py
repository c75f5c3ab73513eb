"""The pole method with the approximate boundary, at sizes that have no exact solution."""

import time
import timeit

import burstline
from burstline.validation import parse


def link(sources: int, classes: int, servers: int, terms: int) -> burstline.Study:
    """On/off classes of different burst lengths and peaks, at a load of 0.8."""
    kinds = {
        f"class{k}": {"kind": "on_off", "mean_on": 20 + 15 * k, "rate": 0.8 * servers / sources, "peak": 0.1 + k / 50}
        for k in range(classes)
    }
    analysis = {"kind": "multiplexer", "classes": dict.fromkeys(kinds, sources // classes), "servers": servers}
    analysis |= {"buffer": "unlimited", "method": "poles", "boundary": "approximate", "terms": terms}
    return parse({"format": 1, "sources": kinds, "analyses": {"link": analysis}})


def run() -> None:
    print("sources  classes  servers  terms  seconds  dominant pole")
    for size in ((10_000, 10, 1, 10), (10_000, 10, 50, 10), (100_000, 10, 1, 10), (10_000, 10, 1, 100)):
        study = link(*size)
        pole = burstline.solve(study, "link").metrics["dominant_pole"]
        timer = timeit.Timer(lambda study=study: burstline.solve(study, "link"), timer=time.process_time)
        print("{:7,}  {:7}  {:7}  {:5}".format(*size), f" {min(timer.repeat(3, 1)):7.2f}  {pole:.10f}")
