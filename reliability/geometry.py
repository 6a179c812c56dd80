"""Find the satellites that each receiver sees above its mask, as unit vectors in its own east, north and up.

These lines of sight are all that the rest of the mathematics needs to know of the orbits.
"""

from math import radians, sin

import numpy as np

from reliability.arrays import Floats, Sky
from reliability.kernel.compiler import compiled, unsigned


def look(positions_m: Floats, receivers_m: Floats, frames: Floats, mask_deg: float) -> Sky:
    """What each receiver in turn sees at each epoch. A satellite without a position is never seen."""
    epochs = len(receivers_m) * len(positions_m)
    most = len(receivers_m) * positions_m[..., 0].size
    sky = Sky(
        np.empty(epochs + 1, np.int64), np.empty(most + 1, np.int64), *np.empty((3, most + 1))
    )
    by_axis = np.ascontiguousarray(positions_m.transpose(2, 0, 1))
    seen = _look(
        by_axis, receivers_m, frames, sin(radians(mask_deg)), np.empty(by_axis[0].size), sky
    )
    return Sky(sky.start, sky.source[:seen], sky.east[:seen], sky.north[:seen], sky.up[:seen])


@compiled
def _look(
    by_axis: Floats,
    receivers_m: Floats,
    frames: Floats,
    least_sine: float,
    margin: Floats,
    sky: Sky,
) -> int:
    _, epochs, satellites = by_axis.shape
    xs, ys, zs = by_axis[0].ravel(), by_axis[1].ravel(), by_axis[2].ravel()
    seen = 0
    for place in range(len(receivers_m)):
        x0, y0, z0 = receivers_m[place]
        (ex, ey, ez), (nx, ny, nz), (ux, uy, uz) = frames[place]
        for at in range(unsigned(len(xs))):
            x, y, z = xs[at] - x0, ys[at] - y0, zs[at] - z0
            up = x * ux + y * uy + z * uz
            margin[at] = up * abs(up) - least_sine * least_sine * (x * x + y * y + z * z)
        for epoch in range(epochs):
            sky.start[place * epochs + epoch] = first = seen
            # Without a branch: the entry is kept only if it is in view.
            for satellite in range(satellites):
                sky.source[unsigned(seen)] = satellite
                seen += margin[unsigned(epoch * satellites + satellite)] >= 0.0
            for entry in range(unsigned(first), unsigned(seen)):
                at = unsigned(epoch * satellites + sky.source[entry])
                x, y, z = xs[at] - x0, ys[at] - y0, zs[at] - z0
                scale = 1.0 / np.sqrt(x * x + y * y + z * z)
                sky.east[entry] = (x * ex + y * ey + z * ez) * scale
                sky.north[entry] = (x * nx + y * ny + z * nz) * scale
                sky.up[entry] = (x * ux + y * uy + z * uz) * scale
    sky.start[-1] = seen
    return seen


def look_while_moving(
    positions_m: Floats, receiver_m: Floats, frames: Floats, mask_deg: float
) -> Sky:
    """What one receiver sees, whose position and frame differ by epoch."""
    lines = np.einsum("tij,tsj->its", frames, positions_m - receiver_m[:, None])
    lines /= np.linalg.norm(lines, axis=0)
    is_seen = lines[2] >= sin(radians(mask_deg))
    source = np.flatnonzero(is_seen) % is_seen.shape[1]
    return Sky(np.r_[0, np.cumsum(is_seen.sum(1))], source, *(axis[is_seen] for axis in lines))


def with_fixed_sources(
    sky: Sky, weight: Floats, directions: Floats, weights: Floats, first: int
) -> tuple[Sky, Floats]:
    """Add sources, numbered from `first`, that every epoch sees in the same directions."""
    count = len(directions)
    epochs = len(sky.start) - 1
    if count == 0:
        return sky, weight
    ends = np.repeat(sky.start[1:], count)
    east, north, up, weight = (
        np.insert(old, ends, np.tile(new, epochs))
        for old, new in zip(
            (sky.east, sky.north, sky.up, weight), (*directions.T, weights), strict=True
        )
    )
    source = np.insert(sky.source, ends, np.tile(first + np.arange(count), epochs))
    return Sky(sky.start + count * np.arange(epochs + 1), source, east, north, up), weight
