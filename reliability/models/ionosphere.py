"""The SBAS ionospheric grid: pierce points, and the interpolation of its variances. [DO-229] A.4.4.10, after [gLAB]."""

from math import floor, inf, isnan, nan, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from reliability.arrays import Bools, Floats, Ints, Sky
from reliability.kernel.angles import angle_deg
from reliability.kernel.compiler import compiled, inlined, internal, unsigned
from reliability.models.sbas import GIVE_VARIANCE_M2

DO_NOT_USE = -1.0  # as a point's variance; infinity is "not monitored", and NaN "not in the mask"
_SHELL = 6_378_136.3 / (6_378_136.3 + 350_000.0)
_NO_SQUARE, _NOTHING_NEAR = -1, -2  # in place of the points of a box
_LARGER_BOXES = (
    (0, 0),
    (0, 1),
    (1, 1),
    (1, 0),
)  # steps south and west, in the order in which they are tried
Corners = tuple[float, float, float, float]  # south-west, south-east, north-west, north-east


class IonosphericGrid(NamedTuple):
    point: Ints  # by copy, and latitude and longitude in steps of 5 degrees from 90 S, 180 W; -1 for none
    variance_m2: NDArray[np.float32]  # by epoch, or one row for all, and point
    # By the south-west point of a 5-degree cell: the four points of the box that serves it, and then the box's south,
    # west, height and width in the same steps.
    squares: Ints


def grid_variance_m2(
    givei: NDArray[np.int8], degradation_m: NDArray[np.float32], in_squares: Bools
) -> NDArray[np.float32]:
    """sigma_ionogrid squared, by epoch and point: (sigma_GIVE + eps_iono)^2, or their squares' sum. [DO-229] A.4.5.2.

    Beside the GIVEIs 0 to 14, 15 is not monitored, 16 is do not use, 17 is not heard, and -1 is not in the mask.
    """
    sigmas_m = np.r_[np.sqrt(GIVE_VARIANCE_M2), np.inf, np.inf, np.inf, np.nan].astype(np.float32)
    sigma_m = sigmas_m[givei]
    variance_m2 = np.where(
        in_squares[:, None], sigma_m**2 + degradation_m**2, (sigma_m + degradation_m) ** 2
    )
    variance_m2[givei == 16] = DO_NOT_USE
    return np.asarray(variance_m2)


def lay_out(points_deg: Ints, variance_m2: NDArray[np.float32]) -> IonosphericGrid:
    """A place that comes twice is in a meridian band and then in a polar one."""
    point = np.full((2, 37, 72), -1, np.int64)
    for index, (lat_deg, lon_deg) in enumerate(points_deg.tolist()):
        place = (lat_deg + 90) // 5, (lon_deg + 180) % 360 // 5
        point[int(point[0][place] >= 0)][place] = index
    return IonosphericGrid(
        point, np.ascontiguousarray(variance_m2, np.float32), _squares(point.max(0))
    )


def _squares(point: Ints) -> Ints:
    """What `_vertical` chooses for each 5-degree cell, where that is a box with four corners in the mask."""
    row, column = np.indices((37, 73))  # 180 E is 180 W
    from_equator_deg = np.abs(5 * row - 87.5)
    is_high = from_equator_deg > 60
    ones = np.ones_like(row)
    first_west = column - is_high * (column % 2)
    boxes = [(row, first_west, ones, ones + is_high)]
    boxes += [
        (row - down, first_west - back * ~is_high, 2 * ones, 2 * ones)
        for down, back in _LARGER_BOXES
    ]
    squares = np.full((*row.shape, 8), _NOTHING_NEAR)
    is_open = from_equator_deg < 75
    squares[~is_open] = _NO_SQUARE
    for box in boxes:
        south, west, height, width = box
        corners = [
            point[(south + up) % 37, (west + along) % 72]
            for up in (0, height)
            for along in (0, width)
        ]
        present = np.count_nonzero(np.array(corners) >= 0, 0)
        squares[is_open & (present == 3)] = _NO_SQUARE
        squares[is_open & (present == 4)] = np.stack([*corners, *box], -1)[is_open & (present == 4)]
        is_open &= present < (3 if box is boxes[0] else 4)
    return squares


def slant_variance_m2(grid: IonosphericGrid, sky: Sky, frames: Floats, epochs: Ints) -> Floats:
    """sigma_UIRE squared for each entry of the sky; infinite without a correction. `epochs` are the grid's rows."""
    lat_deg, lon_deg, variance_m2 = (np.empty(len(sky.up)) for _ in range(3))
    _pierce(sky, frames, len(epochs), lat_deg, lon_deg, variance_m2)
    rows = epochs if len(grid.variance_m2) > 1 else np.zeros_like(epochs)
    _interpolate(grid, sky.start, rows, lat_deg, lon_deg, variance_m2)
    return variance_m2


@compiled
def _pierce(
    sky: Sky,
    frames: Floats,
    epochs: int,
    lat_deg: Floats,
    lon_deg: Floats,
    obliquity_squared: Floats,
) -> None:
    for place in range(len(frames)):
        (ex, ey, _), (nx, ny, nz), (ux, uy, uz) = frames[place]
        for entry in range(
            unsigned(sky.start[place * epochs]), unsigned(sky.start[(place + 1) * epochs])
        ):
            east, north, up = sky.east[entry], sky.north[entry], sky.up[entry]
            level_squared = east * east + north * north
            # Of the angle at which the line meets the shell: 1 / F.
            cosine = sqrt(1 - _SHELL**2 * level_squared)
            out = cosine - up * _SHELL
            rise = up * cosine + _SHELL * level_squared
            x = out * (east * ex + north * nx) + rise * ux
            y = out * (east * ey + north * ny) + rise * uy
            lat_deg[entry] = angle_deg(out * north * nz + rise * uz, sqrt(x * x + y * y))
            lon_deg[entry] = angle_deg(y, x)
            obliquity_squared[entry] = 1 / (cosine * cosine)


@compiled
def _interpolate(
    grid: IonosphericGrid,
    start: Ints,
    epochs: Ints,
    lat_deg: Floats,
    lon_deg: Floats,
    slant: Floats,
) -> None:
    """Multiply `slant` by the vertical variance. Most pierce points have a whole box around them, or nothing near."""
    step = 0
    for row in range(unsigned(len(start) - 1)):
        epoch = epochs[unsigned(step)]
        step = step + 1 if step + 1 < len(epochs) else 0
        variance_m2 = grid.variance_m2[unsigned(epoch)]
        for entry in range(unsigned(start[row]), unsigned(start[unsigned(row + 1)])):
            y, x = lat_deg[entry] * 0.2 + 18, lon_deg[entry] * 0.2 + 36
            square = grid.squares[unsigned(int(y)), unsigned(int(x))]
            if square[0] == _NOTHING_NEAR:
                slant[entry] = inf
                continue
            if square[0] >= 0:
                a, b = (
                    float(variance_m2[unsigned(square[0])]),
                    float(variance_m2[unsigned(square[1])]),
                )
                c, d = (
                    float(variance_m2[unsigned(square[2])]),
                    float(variance_m2[unsigned(square[3])]),
                )
                if not isnan(a + b + c + d):
                    slant[entry] *= _weigh(
                        (a, b, c, d), (x - square[5]) / square[7], (y - square[4]) / square[6]
                    )
                    continue
            slant[entry] *= _vertical(grid, epoch, lat_deg[entry], lon_deg[entry])


@inlined
def _bilinear(corners: Corners, x: float, y: float) -> float:
    return (1 - y) * ((1 - x) * corners[0] + x * corners[1]) + y * (
        (1 - x) * corners[2] + x * corners[3]
    )


@inlined
def _at(grid: IonosphericGrid, epoch: int, lat: int, lon: int, first_copy: int) -> float:
    row = unsigned(lat + 90) // unsigned(5)
    column = unsigned(lon + 540) // unsigned(5) % unsigned(72)
    for copy in (first_copy, 1 - first_copy):
        point = grid.point[unsigned(copy), row, column]
        if point >= 0 and not isnan(grid.variance_m2[unsigned(epoch), unsigned(point)]):
            return float(grid.variance_m2[unsigned(epoch), unsigned(point)])
    return nan


@inlined
def _is_in_triangle(missing: int, x: float, y: float) -> bool:
    """x and y are fractions of the cell, east and north."""
    return (x if missing & 1 else 1 - x) + (y if missing & 2 else 1 - y) <= 1


@inlined
def _weigh(corners: Corners, x: float, y: float) -> float:
    """From four corners, or from three whose triangle holds the point. It never falls back to another cell."""
    if min(corners) >= 0 and corners[0] + corners[1] + corners[2] + corners[3] < inf:
        return _bilinear(corners, x, y)
    missing = 0
    absent = 0
    for corner in range(4):
        if corners[corner] < 0:
            return inf
        if not corners[corner] < inf:
            missing = corner
            absent = absent + 1
    if absent > 1 or not _is_in_triangle(missing, x, y):
        return inf
    # From the corner opposite the missing one.
    x = x if missing & 1 else 1 - x
    y = y if missing & 2 else 1 - y
    return (1 - x - y) * corners[missing ^ 3] + x * corners[missing ^ 2] + y * corners[missing ^ 1]


@internal
def _cell(
    grid: IonosphericGrid,
    epoch: int,
    lat: float,
    lon: float,
    box: tuple[int, int, int, int],
    fewest: int,
) -> float:
    """NaN unless the mask has `fewest` corners of the box (south, west, height, width) around the point."""
    south, west, height, width = box
    corners = (
        _at(grid, epoch, south, west, 1),
        _at(grid, epoch, south, west + width, 1),
        _at(grid, epoch, south + height, west, 1),
        _at(grid, epoch, south + height, west + width, 1),
    )
    x, y = (lon - west) / width, (lat - south) / height
    missing = 0
    present = 4
    for corner in range(4):
        if isnan(corners[corner]):
            missing = corner
            present = present - 1
    if present < fewest or (present == 3 and not _is_in_triangle(missing, x, y)):
        return nan
    return _weigh(corners, x, y)


@internal
def _vertical(grid: IonosphericGrid, epoch: int, lat: float, lon: float) -> float:
    """sigma_UIVE squared. The cell is chosen from the mask alone: the smallest first, and squares before triangles."""
    if abs(lat) > 75:
        return _polar(grid, epoch, lat, lon)
    is_high = abs(lat) > 60
    width = 10 if is_high else 5
    south = 5 * floor(lat / 5)
    west = width * floor(lon / width)
    variance = _cell(grid, epoch, lat, lon, (south, west, 5, width), 3)
    for fewest in (4, 3):
        for down, back in _LARGER_BOXES:
            if isnan(variance) and not (is_high and back):
                variance = _cell(
                    grid, epoch, lat, lon, (south - 5 * down, west - 5 * back, 10, 10), fewest
                )
    return inf if isnan(variance) else variance


@internal
def _polar(grid: IonosphericGrid, epoch: int, lat: float, lon: float) -> float:
    # The origin is a meridian with a point at 85 degrees.
    sign, origin = (1, -180) if lat > 0 else (-1, -140)
    if abs(lat) > 85:
        west = origin + 90 * floor((lon - origin) / 90)
        y = (abs(lat) - 85) / 10
        x = (lon - west) / 90 * (1 - 2 * y) + y
        corners = (
            _at(grid, epoch, 85 * sign, west, 0),
            _at(grid, epoch, 85 * sign, west + 90, 0),
            _at(grid, epoch, 85 * sign, west + 270, 0),
            _at(grid, epoch, 85 * sign, west + 180, 0),
        )
        return (
            _weigh(corners, x, y)
            if corners[0] + corners[1] + corners[2] + corners[3] < inf
            else inf
        )
    west = 10 * floor(lon / 10)
    for spacing in (30, 90):
        left = origin + spacing * floor((lon - origin) / spacing)
        first = _at(grid, epoch, 85 * sign, left, 1)
        second = _at(grid, epoch, 85 * sign, left + spacing, 1)
        if not isnan(first + second):
            break
    if not (0 <= first < inf and 0 <= second < inf):
        return inf
    slope = (second - first) / spacing
    corners = (
        _at(grid, epoch, 75 * sign, west, 1),
        _at(grid, epoch, 75 * sign, west + 10, 1),
        first + slope * (west - left),
        first + slope * (west + 10 - left),
    )
    return _weigh(corners, (lon - west) / 10, (abs(lat) - 75) / 10)
