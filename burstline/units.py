"""The units that one analysis is read in: the model's own and, where the study gives them, real ones."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from burstline.quantities import Dimension, Quantity

if TYPE_CHECKING:
    from burstline.study import Study

_SLOTTED = {"": "", "time": "slots", "packets": "packets", "packets²": "packets²", "rate": "packets/slot"}
_CONTINUOUS = _SLOTTED | {"time": "time units", "rate": "packets/time unit"}
_MULTIPLES = {
    "ms": (("ns", 1e-6), ("µs", 1e-3), ("ms", 1.0), ("s", 1e3)),
    "bytes": (("bytes", 1.0), ("kB", 1e3), ("MB", 1e6), ("GB", 1e9)),
    "bit/s": (("bit/s", 1.0), ("kbit/s", 1e3), ("Mbit/s", 1e6), ("Gbit/s", 1e9), ("Tbit/s", 1e12)),
}


@dataclass(frozen=True)
class Conversion:
    """A value in the model's unit, times `factor`, is in `unit`."""

    unit: str
    factor: float

    def suited_to(self, value: float) -> Conversion:
        """The multiple of this unit in which `value`, in the model's unit, reads best. Files keep the plain unit."""
        multiples = _MULTIPLES.get(self.unit)
        if not multiples or not value:
            return self
        fitting = [multiple for multiple in multiples if abs(value) * self.factor >= multiple[1]]
        unit, size = fitting[-1] if fitting else multiples[0]
        if self.unit == "ms" and 0.01 <= abs(value) * self.factor < 10_000:
            return self
        return Conversion(unit, self.factor / size)


@dataclass(frozen=True)
class UnitSystem:
    continuous: bool = False
    seconds: float | None = None
    """The length of a slot, or of the unit of continuous time."""
    packet_bytes: float | None = None

    def native(self, dimension: Dimension) -> str:
        return (_CONTINUOUS if self.continuous else _SLOTTED)[dimension]

    def real(self, dimension: Dimension) -> Conversion | None:
        if dimension == "time" and self.seconds:
            return Conversion("ms", 1e3 * self.seconds)
        if dimension == "packets" and self.packet_bytes:
            return Conversion("bytes", self.packet_bytes)
        if dimension == "rate" and self.seconds:
            if self.packet_bytes:
                return Conversion("bit/s", 8 * self.packet_bytes / self.seconds)
            return Conversion("packets/s", 1 / self.seconds)
        return None

    def heading(self, quantity: Quantity) -> str:
        """The label with the model's unit, for an axis or a column."""
        unit = self.native(quantity.dimension)
        return f"{quantity.label} ({unit})" if unit else quantity.label


def units_for(study: Study, name: str) -> UnitSystem:
    """The units of the analysis `name`. A source with a slot length of its own, as a trace has, decides it."""
    analysis = study.analyses[name]
    used = {source: study.sources[source] for _, source, _ in analysis.source_uses()}
    seconds, packet_bytes = (study.units.seconds, study.units.packet_bytes) if study.units else (None, None)

    def settled(field: str, general: float | None) -> float | None:
        own = {getattr(model, field, None) for model in used.values()} - {None}
        varied = [*(analysis.sweep or ()), analysis.target.vary if analysis.target else ""]
        if len(own) > 1 or any(f"sources.{source}.{field}" in varied for source in used):
            return None
        return own.pop() if own else general

    continuous = any(model.time == "continuous" for model in used.values())
    return UnitSystem(continuous, settled("slot_seconds", seconds), settled("packet_bytes", packet_bytes))
