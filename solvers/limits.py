"""Limits on the size of a model, checked before anything is allocated."""

from solvers.errors import TooLarge, Unstable

MAX_BUFFER = 2_000_000
MAX_PHASES = 2_000
MAX_LAGS = 100_000
MAX_BYTES = 4e9
MAX_OPERATIONS = 1e13
"""Floating-point operations in matrix products: about ten minutes of one core."""


def require(what: str, cure: str, *, memory: float = 0, operations: float = 0, field: str | None = None) -> None:
    """Refuse work that would take more than `MAX_BYTES` of memory or `MAX_OPERATIONS`."""
    if memory > MAX_BYTES:
        need = f"about {memory / 1e9:.3g} GB of memory, and the limit is {MAX_BYTES / 1e9:g} GB"
    elif operations > MAX_OPERATIONS:
        need = f"about {operations:.1e} operations, and the limit is {MAX_OPERATIONS:.0e}"
    else:
        return
    raise TooLarge(f"{what} needs {need}. {cure}", field)


def require_stable(load: float) -> None:
    """Refuse an unlimited queue that grows for ever. A load within rounding of 1 counts as 1."""
    if load > 1 - 1e-12:
        raise Unstable(
            f"The load is {load:.6g}, and an unlimited queue grows for ever at a load of 1 or more. "
            "Give the buffer a size, or lower the load.",
            "buffer",
        )
