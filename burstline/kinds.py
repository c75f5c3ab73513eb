"""Every kind of source and analysis, by its name in the study file. A new kind is listed here."""

from burstline.analyses.base import Analysis
from burstline.analyses.modulated_server import ModulatedServer
from burstline.analyses.multiplexer import Multiplexer
from burstline.analyses.single_server import SingleServer
from burstline.analyses.tagged_stream import TaggedStream
from burstline.analyses.traffic import Traffic
from burstline.schema.continuous_sources import CONTINUOUS_SOURCES
from burstline.schema.slotted_sources import SLOTTED_SOURCES
from burstline.schema.source import Source

_SOURCES: tuple[type[Source], ...] = (*SLOTTED_SOURCES, *CONTINUOUS_SOURCES)
_ANALYSES: tuple[type[Analysis], ...] = (SingleServer, Multiplexer, TaggedStream, ModulatedServer, Traffic)

SOURCES = {kind.kind_name(): kind for kind in _SOURCES}
ANALYSES = {kind.kind_name(): kind for kind in _ANALYSES}
