"""Every figure of one queue of modelled flows, by importance sampling. Every spacing is taken as random."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from solvers.arrays import SMALLEST, Vector
from solvers.errors import ModelError, TooLarge
from solvers.limits import require_stable
from solvers.links.answer import Answer, Effort
from solvers.links.approximate import depth_of_rarity, packet_worth
from solvers.links.cumulants import Crowd
from solvers.links.problem import Link
from solvers.links.rare import curves
from solvers.links.rare.delays import Figure, Survey, survey
from solvers.links.rare.losses import estimate_losses, loss_names, wanted_losses
from solvers.links.rare.plans import Plan, Planner
from solvers.links.rare.runs import BUNDLE_NUMBERS, WORK_A_SECOND, Estimates
from solvers.notes import remark, warning
from solvers.sampling.rounds import Bundle, Work
from solvers.sampling.sums import Tally

DEGENERATE = "rare.degenerate"
"""The code of the warning that the intervals cannot be trusted."""
MAX_STATES = 1024
"""Phases, summed over the classes of flows."""
_MOST_WORK_OF_A_HISTORY = 3e6
_USUAL_HISTORIES, _HISTORIES_IN_OVERLOAD = 20_000, 2_000
_ENTROPY_OF_UNLIMITED = 32.0
_PUBLISH_SECONDS = 0.2
_PLANNING_SECONDS, _PLANNING_SECONDS_A_STATE = 0.008, 4e-4
_DOUBT_OF_PLACES, _DOUBT_OF_PLACES_BY_RARITY = 0.1, 0.035
"""What taking mixed packets as bytes may do to ln(loss): so much, and so much of it. It covers what was measured."""


class Setting:
    """A link as the sampler sees it: one room in bytes, and the deepest backlog that any figure asks about."""

    def __init__(self, link: Link) -> None:
        if link.measured or len(link.queues) != 1:
            raise ModelError("Rare loss can be estimated only for a single queue, and flows that are models.", "flows")
        if (states := sum(flow.process.phases for flow in link.modelled)) > MAX_STATES:
            raise TooLarge(f"These sources have {states} phases in all, and the limit is {MAX_STATES}.", "flows")
        self.link, self.crowd, queue = link, Crowd(link.modelled), link.queues[0]
        self.load = self.crowd.byte_rate / link.rate
        self.packet = packet_worth(self.crowd, link.rate, queue.packets) if queue.packets else 1.0
        """What a packet counts for in a limit on packets."""
        self.blind = queue.packets is not None and self.crowd.smallest < self.crowd.largest
        if queue.unlimited:
            require_stable(self.load)
            self.room = math.inf
            self.deepest = link.bucket + depth_of_rarity(self.crowd, link.rate, _ENTROPY_OF_UNLIMITED)
        else:
            self.room = link.bucket + (queue.buffer if queue.packets is None else queue.packets * self.packet)
            self.deepest = self.room
        self.planner = Planner(self.crowd, link.rate, 2 * self.deepest, self.packet if self.blind else 0.0)

    @property
    def work_of_a_plan(self) -> float:
        """The first. Later ones share its tables, and take about half."""
        return (_PLANNING_SECONDS + _PLANNING_SECONDS_A_STATE * self.crowd.states) * WORK_A_SECOND

    def affordable(self, plan: Plan) -> Plan:
        if plan.cost > _MOST_WORK_OF_A_HISTORY:
            raise TooLarge(
                f"At a load of {self.load:.4g} this queue builds up over about {plan.cost:.0e} changes in its traffic, "
                "which is too many to follow. Lower the load or the buffer.",
                "buffer",
            )
        return plan


def seconds(link: Link) -> float:
    """Roughly what the loss of `link` takes on one core, or infinity if it would be refused."""
    try:
        setting = Setting(link)
        unlimited = math.isinf(setting.room)
        planner = setting.planner
        plan = planner.survey(setting.room, link.bucket, setting.deepest) if unlimited else planner.loss(setting.room)
        histories = _HISTORIES_IN_OVERLOAD if planner.overloaded else _USUAL_HISTORIES
        return setting.affordable(plan).cost * histories / WORK_A_SECOND
    except ModelError:
        return math.inf


def solve(link: Link, effort: Effort) -> Answer:
    setting, drawn, runs = Setting(link), list[float](), set[int]()

    def counted(work: Work, bundles: list[Bundle]) -> Iterator[tuple[Bundle, Tally]]:
        for bundle, tally in effort.spread(work, bundles):
            drawn.append(float(tally["work"][0]))
            runs.add(bundle.number // BUNDLE_NUMBERS)
            yield bundle, tally

    answer = _solve(setting, replace(effort, spread=counted))
    return replace(answer, work=(math.fsum(drawn) + len(runs) * setting.work_of_a_plan / 2) / WORK_A_SECOND)


def _solve(setting: Setting, effort: Effort) -> Answer:
    link = setting.link
    answer = Answer("rare_event", {"load": setting.load})
    _add_assumptions(answer, setting)
    publisher, names = _Publisher(effort), loss_names(setting.crowd)
    asked = None if effort.only is None else effort.only - {"load"}
    if math.isinf(setting.room):
        answer.metrics.update(dict.fromkeys(names, 0.0), utilisation=setting.load)
    elif asked is None or asked & {*names, "utilisation"}:
        _add_losses(answer, setting, effort, publisher)
    if asked is not None and asked <= {*names, "utilisation"}:
        return answer
    plan = setting.affordable(setting.planner.survey(setting.room, link.bucket, setting.deepest))
    _add_doubt(answer, plan)
    for found in survey(link, plan, effort):
        _add_delays(answer, found, setting)
        publisher.offer(answer)
    _judge_delays(answer, found, effort)
    if effort.brief or asked is not None:
        return answer
    _add_loss_curve(answer, setting, effort)
    publisher.offer(answer)
    answer.series.update(curves.tails(link, setting.planner, found, setting.room, setting.deepest, effort))
    return answer


class _Publisher:
    def __init__(self, effort: Effort) -> None:
        self._publish, self._next = effort.publish, 0.0

    def offer(self, answer: Answer) -> None:
        if self._publish and time.monotonic() >= self._next:
            self._next = time.monotonic() + _PUBLISH_SECONDS
            parts = {name: getattr(answer, name).copy() for name in ("metrics", "intervals", "series", "notes")}
            self._publish(replace(answer, underflow=set(answer.underflow), **parts))


def _put(answer: Answer, name: str, figure: Figure) -> None:
    answer.metrics[name], answer.intervals[name] = float(figure.value), (float(figure.low), float(figure.high))


def _add_losses(answer: Answer, setting: Setting, effort: Effort, publisher: _Publisher) -> None:
    crowd, names = setting.crowd, loss_names(setting.crowd)
    if setting.planner.entropy(np.array([max(setting.room - crowd.largest, 0)]))[0] > curves.RAREST:
        answer.metrics.update(dict.fromkeys(names, 0.0), utilisation=setting.load)
        answer.underflow.update(names)
        return
    plan = setting.affordable(setting.planner.loss(setting.room))
    _add_doubt(answer, plan)
    for found in estimate_losses(crowd, plan, effort):
        if found.value[0] > 0:
            _put_losses(answer, setting, found)
            publisher.offer(answer)
    wanted = wanted_losses(names, effort)
    if not found.value[0] > 0:
        raise ModelError("No way to a loss was found in the time allowed. Try a smaller buffer.", "buffer")
    seen = [column for column in wanted if found.value[column] > 0]
    if not found.steady[seen].all() and not effort.limits:
        text = "A few of the sampled histories hold most of the loss, so it may lie outside its interval."
        answer.notes.append(warning(DEGENERATE, text + " Check it with another seed."))
    elif not effort.limits:
        _note_shortfall(answer, "loss", float(found.half_width[seen].max(initial=0)), effort)


def _add_doubt(answer: Answer, plan: Plan) -> None:
    text = (
        "A few very large packets decide how this queue fills, and there are too many small ones among them to follow "
        "one by one. The figures may lie far outside their intervals."
    )
    if plan.too_coarse and text not in answer.notes:
        answer.notes.append(warning(DEGENERATE, text))


def _put_losses(answer: Answer, setting: Setting, found: Estimates) -> None:
    crowd = setting.crowd
    if setting.blind:
        doubt = np.exp(_DOUBT_OF_PLACES - _DOUBT_OF_PLACES_BY_RARITY * np.log(np.clip(found.value, SMALLEST, 1)))
        found = found._replace(low=found.low / doubt, high=found.high * doubt)
    for column, name in enumerate(loss_names(crowd)):
        least = max(1 - 1 / setting.load, 0.0) if name == "byte_loss" or crowd.smallest == crowd.largest else 0.0
        least = least if column < 2 or len(crowd.copies) == 1 else 0.0
        if found.value[column] > SMALLEST:
            _put(answer, name, Figure(*np.clip([part[column] for part in found[:3]], least, 1)))
        elif found.value[column] > 0:
            answer.metrics[name] = 0.0
            answer.underflow.add(name)
        else:  # A flow loses no more packets than the link does.
            most = found.high[0] * crowd.packet_rates.sum() / crowd.packet_rates[column - 2]
            answer.intervals[name] = (0.0, float(min(most, 1)))
    ends = (found.value[1], found.high[1], found.low[1])
    _put(answer, "utilisation", Figure(*np.clip(setting.load * (1 - np.array(ends)), 0, 1)))


def _add_delays(answer: Answer, found: Survey, setting: Setting) -> None:
    for name, figure in found.figures.items():
        if name != "utilisation":
            _put(answer, name, figure)
    # Where much is lost, the time for which the queue is seen busy is the more precise.
    busy = found.figures["utilisation"]
    low, high = answer.intervals.get("utilisation", (0.0, 0.0))
    margin = 3 / len(found.backlogs.values)
    if 2 * (busy.high - busy.low + margin) < high - low:
        _put(answer, "utilisation", Figure(min(busy.value, 1), max(busy.low - margin, 0), min(busy.high, 1)))


def _judge_delays(answer: Answer, found: Survey, effort: Effort) -> None:
    if effort.only is not None and not effort.limits:
        widths = [figure.half_width for name, figure in found.figures.items() if name in effort.only]
        _note_shortfall(answer, "delay", max(widths, default=0.0), effort)


def _note_shortfall(answer: Answer, what: str, reached: float, effort: Effort) -> None:
    if reached > effort.precision:
        got = f"±{100 * reached:.2g}%" if reached < 1 else f"a factor of {2 * reached:.2g}"
        text = (
            f"The {what} is known to {got}, not the ±{100 * effort.precision:g}% asked for: the work allowed "
            "ran out. Asking for a finer precision allows more."
        )
        answer.notes.append((warning if reached > 0.5 else remark)("rare.imprecise", text))


def _add_loss_curve(answer: Answer, setting: Setting, effort: Effort) -> None:
    link, counted = setting.link, setting.link.queues[0].packets is not None
    rooms = _rooms(setting, counted)
    points = curves.loss_points(setting.planner, rooms[np.abs(rooms / setting.room - 1) > 0.02], effort)
    if answer.metrics.get("loss"):
        points[setting.room] = Figure(answer.metrics["loss"], *answer.intervals["loss"])
    if points:
        answer.series["loss_by_buffer"] = curves.curve_of(
            points, lambda room: round((room - link.bucket) / setting.packet) if counted else room - link.bucket
        )


def _rooms(setting: Setting, counted: bool) -> Vector:
    """Even steps up to twice the buffer, and below the first a few that show the knee of packets colliding."""
    bucket, largest = setting.link.bucket, setting.crowd.largest
    span = setting.deepest - bucket if setting.deepest > bucket else bucket
    span *= 0.5 if math.isinf(setting.room) else 1.0
    buffers = span * np.array([0.2, 0.4, 0.6, 0.8, 1.25, 1.6, 2.0])
    if bucket:
        buffers = np.append(buffers, 0.0)
    elif buffers[0] > 2 * largest:
        count = min(4, math.ceil(math.log(buffers[0] / largest, 4)))
        buffers = np.append(buffers, np.geomspace(2 * largest, buffers[0], count + 1)[:-1])
    if counted:
        buffers = np.maximum(np.round(buffers / setting.packet), 1) * setting.packet
    return np.unique(np.maximum(bucket + buffers, 0 if counted else largest))


def _add_assumptions(answer: Answer, setting: Setting) -> None:
    if setting.blind:
        text = (
            f"The limit on packets was taken as one on bytes, at {setting.packet:.0f} B a place. As the packets differ "
            "in size that is an approximation, and the intervals of the losses are widened to allow for it."
        )
        answer.notes.append(remark("rare.packets_as_bytes", text))
