"""The pool of stronger rows. Each is a template, a small valid inequality, laid over some items.

Separation is a local search that gives one role of a template at a time its best item, starting from the items of
rows that carry weight. It costs O(n) for a step, whatever the number of roles.
"""

import numpy as np

from ....runtime.clock import Clock
from ....runtime.jit import Index, kernel, mixed
from ....runtime.random_numbers import below, shuffled, uniform
from ....runtime.workers import Workers
from ..pairs import project, variable
from .templates import Templates

MAX_ROWS = 1_500_000
_TASKS = 8
_EXPLORING = 0.2  # searches spread evenly over the templates, for each one that goes by their success


class Cuts:
    """Rows as `rows[k] = (template, item for each role...)`, with `weight[k]` ≥ 0. Only the templates marked as
    `sought` are searched for."""

    def __init__(self, templates: Templates, sought: np.ndarray, workers: Workers) -> None:
        self.templates, self.sought, self.workers = templates, sought, workers
        self.success = 0.01 * 0.2 ** (templates.roles - 4.0)  # small templates go first
        self.arrange(np.empty(0, np.uint16), np.empty(0))

    def __len__(self) -> int:
        return self.weight.size

    def arrange(self, rows: np.ndarray, weight: np.ndarray) -> None:
        """Make these the rows of the pool."""
        self.rows, self.weight = rows.reshape(-1, 1 + self.templates.coefficient.shape[1]), weight
        self.variables = _expand(self.rows, self.templates.terms, self.templates.term_start)

    def refresh(
        self, point: np.ndarray, transposed: np.ndarray, seeds: np.ndarray, tries: int, random: np.ndarray, clock: Clock
    ) -> None:
        """Drop the rows without weight, and add violated ones found in `tries` searches from `seeds` and the pool."""
        keep = self.weight > 0
        rows, weight, templates = self.rows[keep], self.weight[keep], self.templates
        tries = min(tries, MAX_ROWS - len(rows))
        odds = (self.success / (self.success @ self.sought) + _EXPLORING / self.sought.sum()) * self.sought
        choice = np.searchsorted(np.cumsum(odds) / odds.sum(), (np.arange(1024) + uniform(random)) / 1024)

        def search(state: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            found = np.empty((0 if clock.expired else tries // _TASKS, rows.shape[1]), np.uint16)
            tally = np.zeros((2, self.success.size))
            shape = templates.coefficient, templates.roles, templates.limit
            return found[: _search(point, transposed, *shape, choice, seeds, rows, state, found, tally)], tally

        states = [np.array([below(random, 2**53)], np.uint64) for _ in range(_TASKS)]
        outcomes = self.workers.map(search, states, tries > 1000)
        tried, gained = np.sum([tally for _, tally in outcomes], axis=0)
        self.success = 0.8 * self.success + 0.2 * gained / (tried + 1) + 1e-12
        rows = np.concatenate([rows, *(found for found, _ in outcomes)])
        weight = np.concatenate([weight, np.zeros(len(rows) - weight.size)])
        distinct = _distinct(rows, templates.terms, templates.term_start)
        distinct = distinct[shuffled(random, distinct.size)]
        self.arrange(rows[distinct], weight[distinct])

    def written_out(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Where each row's terms start; a variable for each term, its factor and its partner's; and the limits."""
        templates, kinds = self.templates, rows[:, 0]
        lengths = np.diff(templates.term_start)[kinds]
        start = np.concatenate([[0], np.cumsum(lengths)])
        terms = np.repeat(templates.term_start[kinds] - start[:-1], lengths) + np.arange(start[-1])
        variables = _expand(rows, templates.terms, templates.term_start)
        return start, variables, templates.factors[terms], templates.limit[kinds]

    def sweep(self, target: np.ndarray, step_size: float) -> None:
        """Give each row's multiplier one ascent step."""
        if len(self):
            shape = self.templates.factors, self.templates.term_start, self.templates.limit, self.templates.stride
            _sweep(self.rows, self.variables, *shape, self.weight, target, step_size)

    def add_to(self, reduced: np.ndarray) -> float:
        """Add Aᵀy to the costs, and return b · y."""
        if not len(self):
            return 0.0
        _add_rows(self.rows, self.variables, self.templates.factors, self.templates.term_start, self.weight, reduced)
        return float((self.templates.limit[self.rows[:, 0]] * self.weight).sum())

    def load(self, length: int) -> np.ndarray:
        """For each variable, the weight of the rows that it is in."""
        load, templates = np.zeros(length), self.templates
        _add_rows(self.rows, self.variables, np.abs(templates.factors), templates.term_start, self.weight, load)
        return load


@kernel
def _search(
    point: np.ndarray,
    transposed: np.ndarray,
    coefficient: np.ndarray,
    roles: np.ndarray,
    limit: np.ndarray,
    choice: np.ndarray,
    seeds: np.ndarray,
    pool: np.ndarray,
    random: np.ndarray,
    found: np.ndarray,
    tally: np.ndarray,
) -> int:
    """Make one search for each row of `found`, and return how many ended in a violated row."""
    size, width, count = len(point), coefficient.shape[1], 0
    item, score = np.empty(width, np.int64), np.empty(size, np.float32)
    for _ in range(len(found)):
        template = _start(roles, choice, seeds, pool, random, item)
        arity, role, settled, steps = roles[template], below(random, roles[template]), 0, 0
        for first in range(arity):
            if item[first] < 0:
                item[first] = _best_item(point, transposed, coefficient[template], item, arity, first, score, random)
        while settled < arity - 1 and steps < 3 * arity:
            previous = item[role]
            best = _best_item(point, transposed, coefficient[template], item, arity, role, score, random)
            settled = 0 if score[best] > score[previous] + 1e-4 else settled + 1
            item[role], role, steps = best, (role + 1) % arity, steps + 1
        excess, norm = -limit[template], 0.0
        for first in range(arity):
            for second in range(arity):
                excess += coefficient[template, first, second] * point[item[first], item[second]]
                norm += coefficient[template, first, second] ** 2
        tally[0, template] += 1
        if excess > 1e-3:
            tally[1, template] += excess**2 / norm
            found[count, 0] = template
            for role in range(width):
                found[count, 1 + role] = item[role] if role < arity else 0
            count += 1
    return count


@kernel
def _start(
    roles: np.ndarray, choice: np.ndarray, seeds: np.ndarray, pool: np.ndarray, random: np.ndarray, item: np.ndarray
) -> Index:
    """Choose a template and items for some of its roles; the other roles get −1."""
    for role in range(item.size):
        item[role] = -1
    template, luck = choice[below(random, choice.size)], uniform(random)
    if len(pool) == 0 or luck < 0.4:
        source, offset, known = seeds[below(random, len(seeds))], 0, 3
    else:
        source = pool[below(random, len(pool))]
        offset, known = 1, roles[source[0]]
        if luck < 0.8:  # a neighbour of a row that has proved useful
            template = np.int64(source[0])
            for role in range(known):
                item[role] = source[1 + role]
            for _ in range(2 + known // 4):
                item[below(random, known)] = -1
            return template
    first = below(random, known)
    for role in range(min(known, roles[template] - 1, 4)):
        item[below(random, roles[template])] = source[offset + (first + role) % known]
    return template


@kernel
def _best_item(
    point: np.ndarray,
    transposed: np.ndarray,
    coefficient: np.ndarray,
    item: np.ndarray,
    arity: int,
    role: int,
    score: np.ndarray,
    random: np.ndarray,
) -> Index:
    """The item that adds most to the row's left side in a role, with draws decided at random."""
    size = score.size
    for candidate in range(size):
        score[candidate] = 0
    for other in range(arity):
        outward, inward, held = coefficient[role, other], coefficient[other, role], item[other]
        if held >= 0 and (outward != 0 or inward != 0):
            for candidate in range(size):
                score[candidate] += outward * transposed[held, candidate] + inward * point[held, candidate]
    for other in range(arity):
        if other != role and item[other] >= 0:
            score[item[other]] = -50
    best, mask = np.int32(-(2**31)), np.int32(below(random, 1 << 14))
    for candidate in range(size):
        packed = np.int32(np.int32(score[candidate] * np.float32(2048)) << 14) | np.int32(candidate ^ mask)
        best = max(best, np.int32(packed))
    return (best ^ mask) & ((1 << 14) - 1)


@kernel
def _distinct(rows: np.ndarray, terms: np.ndarray, term_start: np.ndarray) -> np.ndarray:
    """The first row of each kind, by a hash of its coefficients. A collision only loses a row."""
    capacity = 64
    while capacity < 2 * len(rows):
        capacity *= 2
    seen, kept, count = np.zeros(capacity, np.uint64), np.empty(len(rows), np.int64), 0
    for row in range(len(rows)):
        key = np.uint64(1)
        for term in range(term_start[rows[row, 0]], term_start[rows[row, 0] + 1]):
            at = variable(np.int64(rows[row, 1 + terms[term, 0]]), np.int64(rows[row, 1 + terms[term, 1]]))
            for side in range(2):
                code = mixed((at ^ side) + 1, 0x9E3779B97F4A7C15, 0)
                code = mixed(code ^ (code >> np.uint64(29)), 0xBF58476D1CE4E5B9, 0)
                key = mixed(code, terms[term, 2 + side], key)
        slot = np.int64(key >> np.uint64(32)) & (capacity - 1)
        while seen[slot] != 0 and seen[slot] != key:
            slot = (slot + 1) & (capacity - 1)
        if seen[slot] == 0:
            seen[slot], kept[count] = key, row
            count += 1
    return kept[:count]


@kernel
def _expand(rows: np.ndarray, terms: np.ndarray, term_start: np.ndarray) -> np.ndarray:
    """One variable for each pair in each row, all in one array."""
    total = at = 0
    for row in range(len(rows)):
        total += term_start[rows[row, 0] + 1] - term_start[rows[row, 0]]
    variables = np.empty(total, np.uint32)
    for row in range(len(rows)):
        for term in range(term_start[rows[row, 0]], term_start[rows[row, 0] + 1]):
            variables[at] = variable(np.int64(rows[row, 1 + terms[term, 0]]), np.int64(rows[row, 1 + terms[term, 1]]))
            at += 1
    return variables


@kernel
def _sweep(
    rows: np.ndarray,
    variables: np.ndarray,
    factors: np.ndarray,
    term_start: np.ndarray,
    limit: np.ndarray,
    stride: np.ndarray,
    weight: np.ndarray,
    target: np.ndarray,
    step_size: float,
) -> None:
    flip, at = np.uint32(1), np.uint64(0)
    for row in range(weight.size):
        template = rows[row, 0]
        first = np.uint64(term_start[template])
        length = np.uint64(term_start[template + 1]) - first
        excess = -limit[template]
        for term in range(length):
            own, partner = target[variables[at + term]], target[variables[at + term] ^ flip]
            excess += factors[first + term, 0] * project(own, partner) + factors[first + term, 1] * project(
                partner, own
            )
        change = max(-weight[row], stride[template] * excess / step_size)
        if change != 0:
            weight[row] += change
            for term in range(length):
                target[variables[at + term]] -= step_size * change * factors[first + term, 0]
                target[variables[at + term] ^ flip] -= step_size * change * factors[first + term, 1]
        at += length


@kernel
def _add_rows(
    rows: np.ndarray,
    variables: np.ndarray,
    factors: np.ndarray,
    term_start: np.ndarray,
    weight: np.ndarray,
    reduced: np.ndarray,
) -> None:
    at = 0
    for row in range(weight.size):
        for term in range(term_start[rows[row, 0]], term_start[rows[row, 0] + 1]):
            reduced[variables[at]] += weight[row] * factors[term, 0]
            reduced[variables[at] ^ np.uint32(1)] += weight[row] * factors[term, 1]
            at += 1
