"""The pole method with the approximate boundary, at sizes that have no exact solution."""

from benchmarks.measuring import report, solver

APPROXIMATE = {"kind": "multiplexer", "buffer": "unlimited", "method": "poles", "boundary": "approximate"}
CLASSES = 10


def run() -> None:
    print(f"{CLASSES} on/off classes of different burst lengths and peaks, at a load of 0.8")
    for sources, servers, terms in ((10_000, 1, 10), (10_000, 50, 10), (100_000, 1, 10), (10_000, 1, 100)):
        rate = 0.8 * servers / sources
        kinds = {
            f"class{k}": {"kind": "on_off", "mean_on": 20 + 15 * k, "rate": rate, "peak": 0.1 + k / 50}
            for k in range(CLASSES)
        }
        classes = dict.fromkeys(kinds, sources // CLASSES)
        work = solver(kinds, classes=classes, servers=servers, terms=terms, **APPROXIMATE)
        report(f"{sources:,} sources, servers = {servers}, terms = {terms}", work, repeats=3)
