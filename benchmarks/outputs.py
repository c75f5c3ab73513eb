"""The traffic that leaves a queue, at growing buffers and lags."""

from benchmarks.measuring import report, solver

STREAMS = {
    "mine": {"kind": "mmbp2", "rate": 0.1, "scv": 20, "lag1": 0.01},
    "others": {"kind": "on_off", "mean_on": 10, "mean_off": 30, "peak": 0.3, "batch": {"kind": "geometric", "mean": 3}},
}


def run() -> None:
    print("Tagged stream, 3 service slots, two phases in each stream, geometric batches, load 0.975")
    queue = {"kind": "tagged_stream", "tagged": "mine", "background": "others", "service_slots": 3}
    for buffer, lags in ((20, 200), (200, 200), (200, 2000)):
        report(f"buffer {buffer}, {lags:,} lags", solver(STREAMS, **queue, buffer=buffer, lags=lags))
    plain = STREAMS | {"others": {"kind": "on_off", "mean_on": 10, "mean_off": 30, "peak": 0.9}}
    report("buffer 200, 200 lags, without batches", solver(plain, **queue, buffer=200, lags=200))
    print("Multiplexer output of 20,000 states, load 0.95, so that no level is negligible")
    for count, buffer, lags in ((7, 2499, 100), (7, 2499, 1000), (19, 999, 1000)):
        source = {"kind": "on_off", "mean_on": 100, "rate": 0.95 / count, "peak": 0.3}
        work = solver({"a": source}, kind="multiplexer", classes={"a": count}, buffer=buffer, lags=lags)
        report(f"{count} sources, buffer {buffer:,}, {lags:,} lags", work)
