"""Links and routes run packet by packet: the plain simulation, and the replay of measured traffic."""

from solvers.links.packets.over_time import Timeline, timeline
from solvers.links.packets.plain import simulate
from solvers.links.packets.queues import solve

__all__ = ["Timeline", "simulate", "solve", "timeline"]
