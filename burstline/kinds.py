"""Every kind of source and analysis, by its name in the study file. A new kind is listed here."""

from burstline.analyses.base import Analysis
from burstline.analyses.fit_quality import FitQuality
from burstline.analyses.modulated_server import ModulatedServer
from burstline.analyses.multiplexer import Multiplexer
from burstline.analyses.single_server import SingleServer
from burstline.analyses.tagged_stream import TaggedStream
from burstline.analyses.traffic import Traffic
from burstline.schema.continuous_sources import CONTINUOUS_SOURCES
from burstline.schema.slotted_sources import SLOTTED_SOURCES
from burstline.schema.source import Source
from burstline.schema.trace_source import TraceSource

_SOURCES: tuple[type[Source], ...] = (*SLOTTED_SOURCES, TraceSource, *CONTINUOUS_SOURCES)
_ANALYSES: tuple[type[Analysis], ...] = (SingleServer, Multiplexer, TaggedStream, ModulatedServer, Traffic, FitQuality)

SOURCES = {kind.kind_name(): kind for kind in _SOURCES}
ANALYSES = {kind.kind_name(): kind for kind in _ANALYSES}
