"""The slotted queues written out state by state from their rules, sharing nothing with the solvers."""

import itertools
from collections import defaultdict

import numpy as np
from scipy.sparse.csgraph import connected_components


def stationary(matrix):
    """State reduction in extended precision."""
    work = np.array(matrix, dtype=np.longdouble)
    for k in range(len(work) - 1, 0, -1):
        work[:k, k] /= work[k, :k].sum()
        work[:k, :k] += np.outer(work[:k, k], work[k, :k])
    law = np.ones(len(work), dtype=np.longdouble)
    for k in range(1, len(work)):
        law[k] = law[:k] @ work[:k, k]
    return law / law.sum()


def long_run(matrix, start):
    """The time average from `start`, for any chain."""
    count, label = connected_components(matrix > 0, connection="strong")
    closed = [c for c in range(count) if not matrix[np.ix_(label == c, label != c)].any()]
    passing = ~np.isin(label, closed)
    stays = np.linalg.solve(np.eye(passing.sum()) - matrix[np.ix_(passing, passing)].T, start[passing])
    ends = start + stays @ matrix[passing]
    law = np.zeros(len(matrix))
    for members in (label == c for c in closed):
        law[members] = (ends[members].sum() if len(closed) > 1 else 1) * stationary(matrix[np.ix_(members, members)])
    return law


class Chain:
    """`rule(queue, arrivals)` yields (probability, next queue, facts about the slot)."""

    def __init__(self, sources, empty, rule):
        laws = [stationary(source.sum(axis=0)) for source in sources]
        every = list(itertools.product(*(range(len(law)) for law in laws)))
        self.states = [(empty, phases) for phases in every]
        place = {state: index for index, state in enumerate(self.states)}
        self.moves = []
        for index, (queue, phases) in enumerate(self.states):
            options = [
                [(int(n), int(j), source[n, i, j]) for n, j in zip(*np.nonzero(source[:, i]), strict=True)]
                for source, i in zip(sources, phases, strict=True)
            ]
            for choice in itertools.product(*options):
                arrivals, entered, chances = zip(*choice, strict=True)
                for chance, after, facts in rule(queue, arrivals):
                    if chance > 0:
                        if (after, entered) not in place:
                            place[after, entered] = len(self.states)
                            self.states.append((after, entered))
                        self.moves.append((index, place[after, entered], chance * np.prod(chances), facts))
        start = np.zeros(len(self.states))
        start[: len(every)] = [np.prod([law[i] for law, i in zip(laws, phases, strict=True)]) for phases in every]
        self.law = long_run(self.matrix(lambda facts: 1), start)

    def matrix(self, weight):
        matrix = np.zeros((len(self.states),) * 2)
        for before, after, chance, facts in self.moves:
            matrix[before, after] += chance * weight(facts)
        return matrix

    def mean(self, name):
        return sum(self.law[before] * chance * facts[name] for before, _, chance, facts in self.moves)

    def histogram(self, name):
        """The rate of each value in the lists `name`."""
        rates = defaultdict(float)
        for before, _, chance, facts in self.moves:
            for value in facts[name]:
                rates[value] += self.law[before] * chance
        return rates

    def distribution(self, name):
        rates = self.histogram(name)
        return {value: rate / sum(rates.values()) for value, rate in rates.items()}

    def loss(self):
        return self.mean("lost") / self.mean("offered")

    def output(self, lags):
        """The count covariance from lag 0, and the gap law and gap covariance, by the textbook formulas."""
        step, sent = self.matrix(lambda facts: 1), self.matrix(lambda facts: facts["sent"])
        rate = self.law @ sent.sum(axis=1)
        powers = [np.linalg.matrix_power(step, lag) for lag in range(lags)]
        counts = [self.law @ self.matrix(lambda facts: facts["sent"] ** 2).sum(axis=1)]
        counts += [self.law @ sent @ power @ sent.sum(axis=1) for power in powers]
        moduli = np.abs(np.linalg.eigvals(step[np.ix_(self.law > 0, self.law > 0)]))
        found = {"count_covariance": np.array(counts) - rate**2, "decay": moduli[moduli < 1 - 1e-13].max(initial=0)}
        if max(facts["sent"] for *_, facts in self.moves) == 1:
            quiet, opening = self.matrix(lambda facts: facts["sent"] == 0), self.law @ sent / rate
            gaps = [opening @ np.linalg.matrix_power(quiet, gap) @ sent.sum(axis=1) for gap in range(lags)]
            found["interarrival"] = np.array(gaps)
            if np.linalg.cond(np.eye(len(step)) - quiet) > 1e5:  # The inverse would lose its digits.
                return found
            waits = np.linalg.inv(np.eye(len(step)) - quiet)
            later = [np.linalg.matrix_power(waits @ sent, lag + 1) @ waits.sum(axis=1) for lag in range(lags)]
            found["gap_variance"] = 2 * opening @ waits @ waits.sum(axis=1) - 1 / rate - 1 / rate**2
            found["gap_covariance"] = np.array([opening @ waits @ means for means in later]) - 1 / rate**2
        return found


def multiplexer(sources, servers, buffer):
    def rule(content, arrivals):
        staying, offered = max(content - servers, 0), sum(arrivals)
        after = min(staying + offered, buffer)
        delays = [-(-place // servers) for place in range(staying + 1, after + 1)]
        facts = {"offered": offered, "lost": staying + offered - after, "sent": min(content, servers)}
        yield 1, after, facts | {"queue_length": [content], "delay": delays}

    return Chain(sources, 0, rule)


def single_server(source, ends, buffer):
    """`ends[e]` is the chance that a service ends after e slots have gone by. The last one holds from there on."""

    def rule(queue, arrivals):
        (content, elapsed), offered = queue, arrivals[0]
        grown = min(content + offered, buffer + 1)
        facts = {"offered": offered, "lost": content + offered - grown, "queue_length": [content]}
        facts |= {"queue_length_at_arrival": [content] * (offered > 0), "queue_length_at_departure": [], "sent": 0}
        leaves = ends[elapsed] if content else 0
        later = min(elapsed + 1, len(ends) - 1) if content else 0
        going_on = [(content + place, later) for place in range(1, grown - content + 1)]
        yield 1 - leaves, (grown, later), facts | {"placed": going_on}
        ended = {"sent": 1, "queue_length_at_departure": [grown - 1], "placed": [(n - 1, 0) for n, _ in going_on]}
        yield leaves, (grown - 1, 0), facts | ended

    return Chain([source], (0, 0), rule)


def single_server_delay(chain, ends, longest):
    """Follow each accepted packet slot by slot until it leaves."""
    waiting, delays = chain.distribution("placed"), {}
    for slot in range(1, longest + 1):
        later, delays[slot] = defaultdict(float), 0.0
        for (place, elapsed), chance in waiting.items():
            later[place, min(elapsed + 1, len(ends) - 1)] += chance * (1 - ends[elapsed])
            if place == 1:
                delays[slot] += chance * ends[elapsed]
            else:
                later[place - 1, 0] += chance * ends[elapsed]
        waiting = later
    return delays


def tagged(own, background, slots, buffer):
    """The queue holds the owner of each packet, so the tagged departures can be seen."""

    def rule(queue, arrivals):
        packets, elapsed = queue
        room = buffer - max(len(packets) - 1, 0)
        mine = min(arrivals[0], room)
        others = min(arrivals[1], room - mine)
        grown = packets + (1,) * mine + (0,) * others
        delay = slots * (len(packets) + 1) - (elapsed + 1 if packets else 0)
        leaves = bool(packets) and elapsed == slots - 1
        facts = {"offered": arrivals[0], "lost": arrivals[0] - mine, "sent": leaves and packets[0]}
        facts |= {"others": arrivals[1], "others_lost": arrivals[1] - others, "delay": [delay] * mine}
        facts |= {"queue_length": [len(packets)], "queue_length_at_arrival": [len(packets)] * arrivals[0]}
        yield 1, (grown[1:], 0) if leaves else (grown, elapsed + bool(packets)), facts

    return Chain([own, background], ((), 0), rule)
