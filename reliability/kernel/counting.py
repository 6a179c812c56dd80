"""A shortcut for the last four failures of the walk, where most of its states lie. It serves sources with equal rates.

States with equally many failures are then equally probable, so it is enough to count those that miss each limit.
Layer 0 holds the children of the walk's node, layer 1 their children, and so on. They come from the same downdate as
the walk's, but in single precision, where eight numbers fit one register.

A state passes if its *margin* is positive. That is its pivot P[j, j], times the share that it leaves of the variance
that the node has to spare. Rounding moves a margin by less than ROUNDING over the product of the earlier pivots, as
docs/kernel.md shows. A state whose margin is nearer to zero than that is *in doubt*. In a limit's last layer it is left
unvisited. In any other the count is given up, and the walk does this node in double precision.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from reliability.arrays import Floats, Ints
from reliability.kernel.compiler import inlined, internal, unsigned
from reliability.kernel.lanes import (
    Lanes,
    allocate,
    larger,
    load,
    root,
    smaller,
    some,
    spread,
    store,
    where,
)
from reliability.kernel.probabilities import load_pair, store_pair
from reliability.kernel.projector import Four, Group, load_four, store_four

LAYERS = 4
ROUNDING = 2.0**-18  # 64 roundings in single precision
CROWDED = 11  # sources in view; with no more, their leverages cost more than they save
_BATCH = 64  # states of one layer that wait to be set against the stricter limits
_LEAST_SPARE = 1e-30  # so that its inverse is finite in single precision
_ZERO, _ONE = np.float32(0.0), np.float32(1.0)
# In a satellite's record. Its column takes the first four places of each layer's part.
_COUPLING, _RATIO, _PART = 4, 5, 6
_PROJECTOR = _PART * (LAYERS - 1)

Counts = tuple[Lanes, Lanes]  # of the states that surely fail, and of those that may


class Counter(NamedTuple):
    """Working space, in single precision."""

    # By satellite j. For each layer but the last: its column as in `Group.s_matrix`, P[i, j] for the satellite i that
    # was lost last, and that over P[i, i]. Then the node's P[i, j] for each i before j.
    records: Floats
    # One over the variance that the node has to spare: by layer for its strictest limit, and then by limit.
    per_spare: Floats
    waiting: Floats  # by layer and state: its pivot, that times its added variance, its horizontal margin, its rounding
    ends: Ints  # of `waiting`, by layer
    counts: Floats  # by limit and layer


class _Job(NamedTuple):
    in_view: int
    level: int  # of the node
    depths: Ints  # by limit, as the walk has them
    last_layer: int
    last_shared_layer: int  # which a stricter limit needs too
    major_axis: bool


class _State(NamedTuple):
    """A state whose children are to be tested. In a lane where it fails every limit, it has nothing to spare."""

    lost: int  # last
    column: Four  # of that satellite, ending in one over its pivot
    ratios: tuple[Lanes, Lanes]  # of that satellite, in layers 1 and 2
    added: Four  # to the node's ee, en, nn and uu
    spare_horizontal: Lanes  # as a share of the node's
    rounding: Lanes  # of its children's margins


@inlined
def _first_waiting(layer: int, in_view: int) -> int:
    """Each layer has room for a batch, and for the grandchildren of one state."""
    return 4 * layer * (_BATCH + in_view * in_view // 2)


def new_counter(in_view: int, limits: int) -> Counter:
    """For up to this many sources in view."""
    records, per_spare, waiting, counts = allocate(
        in_view * (_PROJECTOR + in_view),
        LAYERS + limits,
        4 * LAYERS * (_BATCH + in_view * in_view // 2),
        2 * LAYERS * limits,
        dtype=np.float32,
    )
    return Counter(records, per_spare, waiting, np.empty(LAYERS, np.int64), counts)


@inlined
def _counted(counts: Counts, margin: Lanes, rounding: Lanes) -> Counts:
    surely, maybe = counts
    one = spread(_ONE)
    return surely + where(margin < 0.0 - rounding, one, 0.0), maybe + where(
        margin <= rounding, one, 0.0
    )


@inlined
def _count_waiting(counter: Counter, job: _Job, layer: int) -> None:
    """Set a layer's waiting states against each limit but the loosest, which counted them as they came."""
    first = _first_waiting(layer, job.in_view)
    for limit in range(unsigned(len(job.depths) - 1)):
        if job.level + layer < job.depths[limit]:
            per_spare = load(counter.per_spare, LAYERS + limit)
            counts = load_pair(counter.counts, limit * LAYERS + layer)
            for at in range(first, counter.ends[unsigned(layer)], 4):
                pivot, added, horizontal, rounding = load_four(counter.waiting, at)
                counts = _counted(counts, smaller(pivot - added * per_spare, horizontal), rounding)
            store_pair(counter.counts, limit * LAYERS + layer, counts)
    counter.ends[unsigned(layer)] = first


@internal
def _make_room(counter: Counter, job: _Job, first_layer: int, least_batch: int) -> None:
    for layer in range(first_layer, job.last_shared_layer + 1):
        if counter.ends[unsigned(layer)] >= _first_waiting(layer, job.in_view) + 4 * least_batch:
            _count_waiting(counter, job, layer)


@inlined
def _downdated(records: Floats, at: int, layer: int, parent: _State) -> tuple[Four, Lanes, Lanes]:
    """A satellite's part of the record for this layer. P is downdated only where it is needed, from the node's."""
    if layer == 0:
        return load_four(records, at), spread(_ZERO), spread(_ZERO)
    coupling = load(records, at + _PROJECTOR + parent.lost)
    for earlier in range(1, layer):
        coupling = coupling - parent.ratios[earlier - 1] * load(
            records, at + _PART * earlier + _COUPLING
        )
    east, north, up, pivot = load_four(records, at + _PART * (layer - 1))
    lost = parent.column
    ratio = coupling * lost[3]
    column = (
        east - lost[0] * ratio,
        north - lost[1] * ratio,
        up - lost[2] * ratio,
        pivot - coupling * ratio,
    )
    return column, coupling, ratio


@inlined
def _test(column: Four, parent: _State, major_axis: bool) -> tuple[Lanes, Lanes]:
    """For the child that loses this column: its pivot times its added variance, and its horizontal margin."""
    east, north, up, pivot = column
    ee, en, nn, uu = parent.added
    margin = parent.spare_horizontal * pivot
    if major_axis:
        margin = (
            margin - east * ((1.0 - nn) * east + (en + en) * north) - (1.0 - ee) * north * north
        )
    else:
        margin = margin - east * east - north * north
    return uu * pivot + up * up, margin


@inlined
def _child(
    parent: _State,
    lost: int,
    column: Four,
    ratios: tuple[Lanes, Lanes],
    tested: tuple[Lanes, Lanes],
    margin: Lanes,
) -> _State:
    east, north, up, pivot = column
    ee, en, nn, _ = parent.added
    inverse = where(margin > parent.rounding, 1.0 / pivot, 0.0)
    added = (
        ee + east * inverse * east,
        en + east * inverse * north,
        nn + north * inverse * north,
        tested[0] * inverse,
    )
    return _State(
        lost,
        (east, north, up, inverse),
        ratios,
        added,
        tested[1] * inverse,
        parent.rounding * inverse,
    )


@inlined
def _count_last(counter: Counter, job: _Job, layer: int, parent: _State) -> None:
    """Count a state's children, which lie in the last layer."""
    loosest = len(job.depths) - 1
    per_spare = load(counter.per_spare, LAYERS + loosest)
    counts = load_pair(counter.counts, loosest * LAYERS + layer)
    end = counter.ends[unsigned(layer)]
    record = _PROJECTOR + job.in_view
    at = (job.in_view - 1) * record
    while True:
        column = _downdated(counter.records, at, layer, parent)[0]
        added, horizontal = _test(column, parent, job.major_axis)
        if layer <= job.last_shared_layer:
            store_four(counter.waiting, end, column[3], added, horizontal, parent.rounding)
            end += 4
        counts = _counted(
            counts, smaller(column[3] - added * per_spare, horizontal), parent.rounding
        )
        at -= record
        if at <= parent.lost * record:
            break
    counter.ends[unsigned(layer)] = end
    store_pair(counter.counts, loosest * LAYERS + layer, counts)


Visit = Callable[[Counter, _Job, int, _State], None]


def _above(count_deeper: Visit) -> Visit:
    """The loop over one more layer. Each layer has a copy of its own, so that all compile into one nest of loops."""

    @inlined
    def count(counter: Counter, job: _Job, layer: int, parent: _State) -> None:
        """Count a state's descendants. It goes from the last satellite, so that each child finds its tail ready."""
        if layer == job.last_layer:
            return _count_last(counter, job, layer, parent)
        loosest = len(job.depths) - 1
        counts = load_pair(counter.counts, loosest * LAYERS + layer)
        end = counter.ends[unsigned(layer)]
        worst = spread(_ZERO), spread(_ZERO)
        for satellite in range(job.in_view - 1, parent.lost, -1):
            at = satellite * (_PROJECTOR + job.in_view)
            column, coupling, ratio = _downdated(counter.records, at, layer, parent)
            if layer:
                store_four(counter.records, at + _PART * layer, *column)
                store(counter.records, at + _PART * layer + _COUPLING, coupling)
            if layer == 1:
                store(counter.records, at + _PART + _RATIO, ratio)
            added, horizontal = _test(column, parent, job.major_axis)
            if layer <= job.last_shared_layer:
                store_four(counter.waiting, end, column[3], added, horizontal, parent.rounding)
                end += 4
            margin = smaller(
                column[3] - added * load(counter.per_spare, LAYERS + loosest), horizontal
            )
            counts = _counted(counts, margin, parent.rounding)
            is_open = satellite < job.in_view - 1
            if job.in_view > CROWDED:
                per_spare = load(counter.per_spare, layer)
                vertical = column[3] - added * per_spare
                is_open &= _may_fail(
                    vertical, horizontal, worst, job.last_layer - layer, parent.rounding
                )
                worst = (
                    larger(1.0 - parent.added[3] * per_spare - vertical, worst[0]),
                    larger(parent.spare_horizontal - horizontal, worst[1]),
                )
            if is_open:
                ratios = (load(counter.records, at + _PART + _RATIO) if layer > 1 else ratio), ratio
                child = _child(parent, satellite, column, ratios, (added, horizontal), margin)
                count_deeper(counter, job, layer + 1, child)
                if layer < LAYERS - 2 and layer < job.last_shared_layer:
                    _make_room(counter, job, layer + 1, _BATCH)
        counter.ends[unsigned(layer)] = end
        store_pair(counter.counts, loosest * LAYERS + layer, counts)
        return None

    return count


@inlined
def _may_fail(
    vertical: Lanes, horizontal: Lanes, worst: tuple[Lanes, Lanes], more: int, rounding: Lanes
) -> bool:
    """Whether a child with these margins may fail after `more` further losses.

    `worst` is the most that one satellite of its tail takes from their parent's margins. Several take no more from the
    child's than the sum of what each takes: this is the walk's test of leverages.
    """
    least = smaller(vertical - more * worst[0], horizontal - more * worst[1])
    return bool(some(least <= (2 * more + 1) * rounding))


_count_all = _above(_above(_above(_count_last)))


@inlined
def _copy_node(
    group: Group, level: int, tail: int, in_view: int, form: Four, records: Floats
) -> None:
    """The node's tail, with east and north skewed and scaled so that it has 1 to spare in every direction."""
    per_spare = 1.0 / larger(form[3], _LEAST_SPARE)
    skew = 0.5 * form[1] / larger(form[0], _LEAST_SPARE)
    east_scale = root(form[0] * per_spare)
    north_scale = root(larger(form[2] - 0.5 * form[1] * skew, 0.0) * per_spare)
    for j in range(tail, in_view):
        at = j * (_PROJECTOR + in_view)
        east, north, up, pivot = load_four(group.s_matrix, 4 * (level * in_view + j))
        store_four(records, at, (east + skew * north) * east_scale, north * north_scale, up, pivot)
        for i in range(tail, j):
            store(
                records,
                at + _PROJECTOR + i,
                load(group.projector, (level * in_view + i) * in_view + j),
            )


@inlined
def count_failing(
    group: Group,
    place: tuple[int, int, int],
    form: Four,
    uu: Lanes,
    limits: Floats,
    depths: Ints,
    major_axis: bool,
    counter: Counter,
) -> bool:
    """Fill `counter.counts` for a node's descendants, as deep as each limit needs. Returns whether they can be used.

    `place` is the node's level, its tail and the number in view. The limits and their depths rise. A count means
    nothing in a lane where the node itself misses that limit.
    """
    level, tail, in_view = place
    _copy_node(group, level, tail, in_view, form, counter.records)
    zero = spread(_ZERO)
    for limit in range(unsigned(len(limits))):
        store(counter.per_spare, LAYERS + limit, 1.0 / larger(limits[limit] - uu, _LEAST_SPARE))
        for own in range(LAYERS):
            store_pair(counter.counts, limit * LAYERS + own, (zero, zero))
    for layer in range(LAYERS):
        counter.ends[layer] = _first_waiting(layer, in_view)
        strictest = zero
        for limit in range(unsigned(len(limits))):
            if level + layer < depths[limit]:
                per_spare = where(uu <= limits[limit], load(counter.per_spare, LAYERS + limit), 0.0)
                strictest = larger(per_spare, strictest)
        store(counter.per_spare, layer, strictest)
    last_layer = min(depths[-1] - level, in_view - tail) - 1
    last_shared_layer = min(depths[-2] - level - 1, last_layer) if len(depths) > 1 else -1
    rounding = where(uu <= limits[-1], ROUNDING * spread(_ONE), np.nan)
    node = _State(
        tail - 1,
        (zero, zero, zero, zero),
        (zero, zero),
        (zero, zero, zero, zero),
        spread(_ONE),
        rounding,
    )
    _count_node(
        counter, _Job(in_view, level, depths, last_layer, last_shared_layer, major_axis), node
    )
    is_sure = True
    for limit in range(unsigned(len(limits))):
        for layer in range(min(depths[limit] - level - 1, last_layer + 1)):
            surely, maybe = load_pair(counter.counts, limit * LAYERS + layer)
            is_sure &= not some((maybe > surely) & (uu <= limits[limit]))
    return is_sure


@internal
def _count_node(counter: Counter, job: _Job, node: _State) -> None:
    # The two branches are alike, but each is compiled knowing which horizontal test it has.
    if job.major_axis:
        _count_all(counter, job, 0, node)
    else:
        _count_all(counter, job, 0, node)
    _make_room(counter, job, 0, 1)
