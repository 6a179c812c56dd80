"""Find the satellites that each receiver sees above its mask, as unit vectors in its own east, north and up.

These lines of sight are all that the rest of the mathematics needs to know of the orbits.
"""

from math import radians, sin

import numpy as np

from reliability.arrays import Bools, Floats, Sky
from reliability.kernel.angles import angle_deg
from reliability.kernel.compiler import compiled, unsigned


def look(positions_m: Floats, receivers_m: Floats, frames: Floats, mask_deg: float) -> Sky:
    """What each receiver in turn sees at each epoch. A satellite without a position is never seen."""
    by_axis = np.ascontiguousarray(positions_m.reshape(-1, 3).T)
    is_seen = np.empty((len(receivers_m), by_axis.shape[1]), bool)
    _test_mask(by_axis, receivers_m, frames, sin(radians(mask_deg)), is_seen)
    seen = np.count_nonzero(is_seen)
    start = np.empty(len(receivers_m) * len(positions_m) + 1, np.int64)
    sky = Sky(start, np.empty(seen + 1, np.int64), np.empty(seen), np.empty(seen), np.empty(seen))
    _point(by_axis, receivers_m, frames, is_seen, len(positions_m), sky)
    return sky._replace(source=sky.source[:seen])


@compiled
def _test_mask(
    by_axis: Floats, receivers_m: Floats, frames: Floats, least_sine: float, is_seen: Bools
) -> None:
    xs, ys, zs = by_axis[0], by_axis[1], by_axis[2]
    for place in range(len(receivers_m)):
        x0, y0, z0 = receivers_m[place]
        ux, uy, uz = frames[place, 2]
        own = is_seen[place]
        for at in range(unsigned(len(xs))):
            x, y, z = xs[at] - x0, ys[at] - y0, zs[at] - z0
            up = x * ux + y * uy + z * uz
            own[at] = up * abs(up) >= least_sine * least_sine * (x * x + y * y + z * z)


@compiled
def _point(
    by_axis: Floats, receivers_m: Floats, frames: Floats, is_seen: Bools, epochs: int, sky: Sky
) -> None:
    """Fill the sky. The lines of sight are first copied into it, so that they can then be turned several at a time."""
    xs, ys, zs = by_axis[0], by_axis[1], by_axis[2]
    satellites = len(xs) // epochs
    seen = 0
    for place in range(len(receivers_m)):
        own = is_seen[place]
        for epoch in range(epochs):
            sky.start[unsigned(place * epochs + epoch)] = first = seen
            # Without a branch: the entry is kept only if it is in view.
            for satellite in range(satellites):
                sky.source[unsigned(seen)] = satellite
                seen += own[unsigned(epoch * satellites + satellite)]
            for entry in range(unsigned(first), unsigned(seen)):
                at = unsigned(epoch * satellites + sky.source[entry])
                sky.east[entry], sky.north[entry], sky.up[entry] = xs[at], ys[at], zs[at]
        x0, y0, z0 = receivers_m[place]
        (ex, ey, ez), (nx, ny, nz), (ux, uy, uz) = frames[place]
        first = sky.start[place * epochs]
        east, north, up = sky.east[first:seen], sky.north[first:seen], sky.up[first:seen]
        for entry in range(unsigned(len(up))):
            x, y, z = east[entry] - x0, north[entry] - y0, up[entry] - z0
            scale = 1.0 / np.sqrt(x * x + y * y + z * z)
            east[entry] = (x * ex + y * ey + z * ez) * scale
            north[entry] = (x * nx + y * ny + z * nz) * scale
            up[entry] = (x * ux + y * uy + z * uz) * scale
    sky.start[-1] = seen


def look_angles_deg(positions_m: Floats, receivers_m: Floats, frames: Floats) -> Floats:
    """Azimuth and elevation, each by satellite, receiver and epoch, below the horizon too."""
    by_axis = np.ascontiguousarray(positions_m.T)
    angles_deg = np.empty((2, positions_m.shape[1], len(receivers_m), len(positions_m)))
    _find_angles(by_axis, receivers_m, frames, angles_deg)
    return angles_deg


@compiled
def _find_angles(by_axis: Floats, receivers_m: Floats, frames: Floats, angles_deg: Floats) -> None:
    for place in range(len(receivers_m)):
        x0, y0, z0 = receivers_m[place]
        (ex, ey, ez), (nx, ny, nz), (ux, uy, uz) = frames[place]
        for satellite in range(by_axis.shape[1]):
            xs, ys, zs = by_axis[0, satellite], by_axis[1, satellite], by_axis[2, satellite]
            azimuth_deg, elevation_deg = (
                angles_deg[0, satellite, place],
                angles_deg[1, satellite, place],
            )
            for epoch in range(unsigned(len(xs))):
                x, y, z = xs[epoch] - x0, ys[epoch] - y0, zs[epoch] - z0
                east, north = x * ex + y * ey + z * ez, x * nx + y * ny + z * nz
                signed_deg = angle_deg(east, north)
                azimuth_deg[epoch] = signed_deg + 360 if signed_deg < 0 else signed_deg
                elevation_deg[epoch] = angle_deg(
                    x * ux + y * uy + z * uz, np.sqrt(east * east + north * north)
                )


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
