"""The pool of cutting planes that are stronger than transitivity.

Each is a *template*, a small valid inequality, with an item in each of its *roles*. Separation is a local search that
gives one role at a time its best item, starting from the items of an active row. A step costs O(n), whatever the number
of roles. Templates that have recently paid off are tried more often.
"""

import numpy as np

from ....runtime.clock import Clock
from ....runtime.jit import Index, kernel, mixed
from ....runtime.random_numbers import below, shuffled, uniform
from ....runtime.workers import Workers
from ..pairs import project, variable
from .templates import Templates

MAX_ROWS = 1_500_000  # in the pool
_TYPICAL_LIMIT = 4  # the right side of a template, as a measure of its size
_TASKS = 8  # that share a round's searches; it is the same with any number of threads, so that solves repeat
_THREADED_TRIES = 1000  # above so many searches, the tasks run on threads

# A template's success is a moving average of the squared violation, over its squared norm, that a search finds.
_FIRST_SUCCESS = 0.01  # of a template with four roles
_FIRST_SUCCESS_PER_ROLE = 0.2  # the factor for each further role, so that small templates go first
_OLD_SUCCESS_SHARE = 0.8  # the weight of the earlier rounds in the average
_NEW_SUCCESS_SHARE = 0.2  # the weight of the last round
_LEAST_SUCCESS = 1e-12  # added in each round, so that the sum is never 0
_EXPLORING = 0.2  # searches spread evenly over the templates, for each one that goes by their success
_TICKETS = 1024  # entries of the table from which a search draws its template

# Where a search starts. The remaining searches lay a drawn template over some items of an active cutting plane.
_FROM_TRIANGLE = 0.4  # the share of searches that start from a transitivity row
_FROM_TRIANGLE_OR_NEIGHBOUR = 0.8  # that share, and those that keep a cutting plane's template and most of its items
_FEWEST_REDRAWN = 2  # roles that the latter draw to fill anew
_ROLES_PER_REDRAWN = 4  # they draw one more for each so many roles
_MOST_INHERITED = 4  # items that the other searches take over

_STEPS_PER_ROLE = 3  # the most steps of a search, for each role
_IMPROVEMENT = 1e-4  # the rise of the left side from which a step counts as a gain
_VIOLATED = 1e-3  # the violation from which a row joins the pool

# A candidate's score and index are packed into one integer, so that a plain maximum finds the best.
_ITEM_BITS = 14  # the low bits, for the index
_SCORE_SCALE = 2048  # whole steps for each unit of the score
_TAKEN = -50  # the score of an item that has another role, which is below any real one


class Cuts:
    """The pool of cutting planes, with their separation.

    Attributes
    ----------
    rows, weight
        Each row as (template, item for each role...), and its Lagrange multiplier, which is never negative.
    variables
        The variable of each term of each row, all in one array.
    sought
        For each template, whether separation looks for it.
    success
        For each template, how well its recent searches have paid.
    """

    def __init__(self, templates: Templates, sought: np.ndarray, workers: Workers) -> None:
        self.templates = templates
        self.sought = sought
        self.workers = workers
        self.success = _FIRST_SUCCESS * _FIRST_SUCCESS_PER_ROLE ** (templates.roles - 4.0)
        self.arrange(np.empty(0, np.uint16), np.empty(0))

    def __len__(self) -> int:
        return self.weight.size

    @property
    def magnitude(self) -> float:
        """The size of all terms that the multipliers add to a bound, on which its rounding depends."""
        return _TYPICAL_LIMIT * float(self.weight.sum())

    def arrange(self, rows: np.ndarray, weight: np.ndarray) -> None:
        """Make these the rows of the pool."""
        self.rows = rows.reshape(-1, 1 + self.templates.coefficient.shape[1])
        self.weight = weight
        self.variables = _expand(self.rows, self.templates.terms, self.templates.term_start)

    def refresh(
        self, point: np.ndarray, transposed: np.ndarray, seeds: np.ndarray, tries: int, random: np.ndarray, clock: Clock
    ) -> None:
        """Drop the inactive rows, and add the violated ones that `tries` local searches find.

        The searches start from `seeds`, which are the items of transitivity rows, and from the pool's own rows.
        """
        keep = self.weight > 0
        rows = self.rows[keep]
        weight = self.weight[keep]
        templates = self.templates
        tries = min(tries, MAX_ROWS - len(rows))
        choice = self._template_table(random)

        def search(state: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            found = np.empty((0 if clock.expired else tries // _TASKS, rows.shape[1]), np.uint16)
            tally = np.zeros((2, self.success.size))
            template_arrays = (templates.coefficient, templates.roles, templates.limit)
            count = _search(point, transposed, *template_arrays, choice, seeds, rows, state, found, tally)
            return found[:count], tally

        states = [np.array([below(random, 2**53)], np.uint64) for _ in range(_TASKS)]
        outcomes = self.workers.map(search, states, tries > _THREADED_TRIES)
        tried, gained = np.sum([tally for _, tally in outcomes], axis=0)
        self.success = _OLD_SUCCESS_SHARE * self.success + _NEW_SUCCESS_SHARE * gained / (tried + 1) + _LEAST_SUCCESS
        rows = np.concatenate([rows, *(found for found, _ in outcomes)])
        weight = np.concatenate([weight, np.zeros(len(rows) - weight.size)])
        distinct = _distinct(rows, templates.terms, templates.term_start)
        distinct = distinct[shuffled(random, distinct.size)]
        self.arrange(rows[distinct], weight[distinct])

    def written_out(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Write rows out as a sparse matrix.

        Return where each row's terms start, the variable of each term, the coefficients of that variable and of its
        partner, and each row's right side.
        """
        templates = self.templates
        kinds = rows[:, 0]
        lengths = np.diff(templates.term_start)[kinds]
        start = np.concatenate([[0], np.cumsum(lengths)])
        terms = np.repeat(templates.term_start[kinds] - start[:-1], lengths) + np.arange(start[-1])
        variables = _expand(rows, templates.terms, templates.term_start)
        return start, variables, templates.factors[terms], templates.limit[kinds]

    def sweep(self, target: np.ndarray, step_size: float) -> None:
        """Give each row's multiplier one ascent step."""
        if len(self):
            templates = self.templates
            template_arrays = (templates.factors, templates.term_start, templates.limit, templates.stride)
            _sweep(self.rows, self.variables, *template_arrays, self.weight, target, step_size)

    def add_to(self, reduced: np.ndarray) -> float:
        """Add Aᵀy to the costs, and return b · y."""
        if not len(self):
            return 0.0
        _add_rows(self.rows, self.variables, self.templates.factors, self.templates.term_start, self.weight, reduced)
        return float((self.templates.limit[self.rows[:, 0]] * self.weight).sum())

    def load(self, length: int) -> np.ndarray:
        """Return for each variable the multipliers of its rows, summed with the size of its coefficients."""
        load = np.zeros(length)
        templates = self.templates
        _add_rows(self.rows, self.variables, np.abs(templates.factors), templates.term_start, self.weight, load)
        return load

    def _template_table(self, random: np.ndarray) -> np.ndarray:
        """Return a table in which each sought template appears about as often as it should be tried."""
        by_success = self.success / (self.success @ self.sought)
        odds = (by_success + _EXPLORING / self.sought.sum()) * self.sought
        quantiles = (np.arange(_TICKETS) + uniform(random)) / _TICKETS
        return np.searchsorted(np.cumsum(odds) / odds.sum(), quantiles)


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
    """Make one local search for each row of `found`, write the violated rows there, and return their number.

    For each template, `tally[0]` counts the searches, and `tally[1]` sums the squared violations over the squared norm.
    """
    size = len(point)
    width = coefficient.shape[1]
    count = 0
    item = np.empty(width, np.int64)
    score = np.empty(size, np.float32)
    for _ in range(len(found)):
        template = _start(roles, choice, seeds, pool, random, item)
        arity = roles[template]
        role = below(random, roles[template])
        settled = 0
        steps = 0
        for first in range(arity):
            if item[first] < 0:
                item[first] = _best_item(point, transposed, coefficient[template], item, arity, first, score, random)
        while settled < arity - 1 and steps < _STEPS_PER_ROLE * arity:
            previous = item[role]
            best = _best_item(point, transposed, coefficient[template], item, arity, role, score, random)
            settled = 0 if score[best] > score[previous] + _IMPROVEMENT else settled + 1
            item[role] = best
            role = (role + 1) % arity
            steps = steps + 1
        excess = -limit[template]
        norm = 0.0
        for first in range(arity):
            for second in range(arity):
                excess += coefficient[template, first, second] * point[item[first], item[second]]
                norm += coefficient[template, first, second] ** 2
        tally[0, template] += 1
        if excess > _VIOLATED:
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
    template = choice[below(random, choice.size)]
    draw = uniform(random)
    if len(pool) == 0 or draw < _FROM_TRIANGLE:
        source = seeds[below(random, len(seeds))]
        offset = 0
        known = 3
    else:
        source = pool[below(random, len(pool))]
        offset = 1
        known = roles[source[0]]
        if draw < _FROM_TRIANGLE_OR_NEIGHBOUR:  # a neighbour of a row that has proved useful
            template = np.int64(source[0])
            for role in range(known):
                item[role] = source[1 + role]
            for _ in range(_FEWEST_REDRAWN + known // _ROLES_PER_REDRAWN):
                item[below(random, known)] = -1
            return template
    first = below(random, known)
    for role in range(min(known, roles[template] - 1, _MOST_INHERITED)):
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
    """Return the item that adds most to the row's left side in a role, with draws decided at random.

    `score` is left with what each item would add.
    """
    size = score.size
    for candidate in range(size):
        score[candidate] = 0
    for other in range(arity):
        outward = coefficient[role, other]
        inward = coefficient[other, role]
        held = item[other]
        if held >= 0 and (outward != 0 or inward != 0):
            for candidate in range(size):
                score[candidate] += outward * transposed[held, candidate] + inward * point[held, candidate]
    for other in range(arity):
        if other != role and item[other] >= 0:
            score[item[other]] = _TAKEN
    best = np.int32(-(2**31))
    mask = np.int32(below(random, 1 << _ITEM_BITS))  # scrambles the indices, which decide draws
    for candidate in range(size):
        whole_score = np.int32(score[candidate] * np.float32(_SCORE_SCALE))
        packed = np.int32(whole_score << _ITEM_BITS) | np.int32(candidate ^ mask)
        best = max(best, np.int32(packed))
    return (best ^ mask) & ((1 << _ITEM_BITS) - 1)


@kernel
def _distinct(rows: np.ndarray, terms: np.ndarray, term_start: np.ndarray) -> np.ndarray:
    """Return the indices of the rows that repeat no earlier inequality.

    Rows are compared by a hash of their terms that ignores their sequence. A collision only loses a row.
    """
    capacity = 64
    while capacity < 2 * len(rows):
        capacity *= 2
    seen = np.zeros(capacity, np.uint64)
    kept = np.empty(len(rows), np.int64)
    count = 0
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
            seen[slot] = key
            kept[count] = row
            count += 1
    return kept[:count]


@kernel
def _expand(rows: np.ndarray, terms: np.ndarray, term_start: np.ndarray) -> np.ndarray:
    """Return one variable for each pair in each row, all in one array."""
    total = 0
    at = 0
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
    """Give each row's multiplier an ascent step by its violation, and update `target` to match."""
    flip = np.uint32(1)
    at = np.uint64(0)
    for row in range(weight.size):
        template = rows[row, 0]
        first = np.uint64(term_start[template])
        length = np.uint64(term_start[template + 1]) - first
        excess = -limit[template]
        for term in range(length):
            own = target[variables[at + term]]
            partner = target[variables[at + term] ^ flip]
            own_value = project(own, partner)
            partner_value = project(partner, own)
            excess += factors[first + term, 0] * own_value + factors[first + term, 1] * partner_value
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
    """Add each row's coefficients, times its multiplier, to `reduced`."""
    at = 0
    for row in range(weight.size):
        for term in range(term_start[rows[row, 0]], term_start[rows[row, 0] + 1]):
            reduced[variables[at]] += weight[row] * factors[term, 0]
            reduced[variables[at] ^ np.uint32(1)] += weight[row] * factors[term, 1]
            at += 1
