"""The papers' equations written out slowly, with no shortcut, to check the kernels against."""

from itertools import product

import numpy as np

from reliability.arrays import Sky, Sources


def unit_vectors(azimuth, elevation):
    """East, north and up, along the last axis."""
    level = np.cos(elevation)
    return np.stack([level * np.sin(azimuth), level * np.cos(azimuth), np.sin(elevation)], -1)


def random_sky(rng, count, epochs, clocks=1, flicker=0.1):
    """Sources that drift a little between epochs, as satellites do, and now and then drop out of view."""
    azimuth = rng.uniform(0, 2 * np.pi, count) + rng.normal(0, 0.05, (epochs, count))
    elevation = np.arcsin(rng.uniform(0.05, 0.98, count)) + rng.normal(0, 0.02, (epochs, count))
    sources = Sources(
        rng.integers(0, clocks, count),
        10 ** rng.uniform(-4, -0.5, count),
        10 ** rng.uniform(-7, -2, count),
    )
    sky = packed(unit_vectors(azimuth, elevation), rng.random((epochs, count)) >= flicker)
    return sky, rng.uniform(0.5, 3, count)[sky.source] ** -2, sources


def packed(directions, seen=None):
    seen = np.ones(directions.shape[:2], bool) if seen is None else seen
    columns = (np.ascontiguousarray(column) for column in directions[seen].T)
    return Sky(
        np.r_[0, np.cumsum(seen.sum(1))], np.ascontiguousarray(np.nonzero(seen)[1]), *columns
    )


def at_epoch(sky, weight, sources, epoch):
    entries = slice(sky.start[epoch], sky.start[epoch + 1])
    directions = np.column_stack([sky.east[entries], sky.north[entries], sky.up[entries]])
    return (
        directions,
        weight[entries],
        Sources(*(values[sky.source[entries]] for values in sources)),
    )


def solution(directions, weight, clock):
    """The design matrix, the covariance and the projection, or None without a solution."""
    design = np.column_stack([-directions, clock[:, None] == np.unique(clock)])
    if len(design) < 4 or np.linalg.matrix_rank(design, 1e-7) < design.shape[1]:
        return None
    covariance = np.linalg.inv(design.T @ (weight[:, None] * design))
    return design, covariance, covariance @ design.T * weight


def sigmas(directions, weight, clock, major_axis=False):
    if (solved := solution(directions, weight, clock)) is None:
        return np.inf, np.inf
    variances = np.linalg.eigvalsh(solved[1][:2, :2])
    return np.sqrt(solved[1][2, 2]), np.sqrt(variances.max() if major_axis else variances.sum())


def states(count):
    return np.array(list(product([False, True], repeat=count)), bool).reshape(2**count, count)


def double_sum(passes, sources):
    """Unavailability by (1) and (2), and continuity risk by (6) to (8), over every pair of states."""
    now = states(len(sources.down))
    odds = np.where(now, 1 - sources.down, sources.down).prod(1)
    lost = 0.0
    for state, chance in zip(now[passes], odds[passes], strict=True):
        later = now[~passes]
        moves = np.where(
            state, np.where(later, 1 - sources.loss, sources.loss), np.where(later, 0.0, 1.0)
        )
        lost += chance * moves.prod(1).sum()
    return odds[~passes].sum(), lost / odds[passes].sum() if passes.any() else np.nan


def all_sigmas(sky, weight, sources, epoch, major_axis):
    """Of every state at once, by direct inversion, with the probabilities now and after the window."""
    directions, weights, seen = at_epoch(sky, weight, sources, epoch)
    on = states(len(weights))
    rows = np.column_stack([directions, seen.clock[:, None] == np.unique(seen.clock)])
    normal = np.einsum("sj,ja,jb->sab", on * weights, rows, rows, optimize=True)
    covariance = np.linalg.inv(normal + 1e-11 * np.eye(rows.shape[1]))
    axes = np.linalg.eigvalsh(covariance[:, :2, :2])
    working = 1 - seen.down.astype(np.longdouble)
    now, later = (
        np.where(on, own, 1 - own).prod(1)
        for own in (working, working * (1 - seen.loss.astype(np.longdouble)))
    )
    return (
        np.sqrt(abs(covariance[:, 2, 2])),
        np.sqrt(abs(axes.max(1) if major_axis else axes.sum(1))),
        now,
        later,
    )


def gbas_levels(directions, variance, b_variance, clock, bounds):
    """VPL and LPL, each as (H0, H1, ephemeris)."""
    sin, cos = np.sin(bounds.course_rad), np.cos(bounds.course_rad)
    runway = directions @ np.array([[sin, cos, 0], [cos, -sin, 0], [0, 0, 1]]).T
    if (solved := solution(runway, 1 / variance, clock)) is None:
        return np.full((2, 3), np.inf)
    along, across, up = solved[2][:3]
    return np.array(
        [
            [
                bounds.k_ffmd * np.sqrt(s**2 @ variance),
                bounds.k_b * np.sqrt(s**2 @ b_variance)
                + bounds.k_md * np.sqrt(s**2 @ (variance + b_variance)),
                np.abs(s).max() * bounds.ephemeris_m
                + bounds.k_ephemeris * np.sqrt(s**2 @ variance),
            ]
            for s in (up + along * bounds.tan_glide, across)
        ]
    )


# The ten-satellite geometry of the ARAIM example (Blanch et al., 2012), as unit vectors towards the satellites.
EXAMPLE = -np.array(
    [
        [0.0225, 0.9951, -0.0966], [0.6750, -0.6900, -0.2612], [0.0723, -0.6601, -0.7477],
        [-0.9398, 0.2553, -0.2269], [-0.5907, -0.7539, -0.2877], [-0.3236, -0.0354, -0.9455],
        [-0.6748, 0.4356, -0.5957], [0.0938, -0.7004, -0.7075], [0.5571, 0.3088, -0.7709],
        [0.6622, 0.6958, -0.2780],
    ]
)  # fmt: skip


def obliquity(elevation_deg):
    return (1 - (6378.137 * np.cos(np.radians(elevation_deg)) / 6728.137) ** 2) ** -0.5


def airborne_m2(elevation_deg, designator="B"):
    floor, rise, scale = {"A": (0.15, 0.43, 6.9), "B": (0.11, 0.13, 4)}[designator]
    return (floor + rise * np.exp(-elevation_deg / scale)) ** 2 + (
        0.13 + 0.53 * np.exp(-elevation_deg / 10)
    ) ** 2


def troposphere_m2(elevation_deg):
    return (0.12 * 1.001 / np.sqrt(0.002001 + np.sin(np.radians(elevation_deg)) ** 2)) ** 2


def ground_m2(elevation_deg, designator, receivers):
    """Annex 10, Table B-74."""
    table = {
        "A": (0.5, 1.65, 14.3, 0.08),
        "B": (0.16, 1.07, 15.5, 0.08),
        "C": (0.15, 0.84, 15.5, 0.04),
    }
    a0, a1, theta0, a2 = table[designator]
    each_m = np.where(
        (designator == "C") & (elevation_deg <= 35), 0.24, a0 + a1 * np.exp(-elevation_deg / theta0)
    )
    return each_m**2 / receivers + a2**2


def in_view(site, epoch):
    """The directions and elevations in degrees of the satellites above the mask, in one site's result."""
    azimuth, elevation = (site[key].values[epoch] for key in ("azimuth", "elevation"))
    seen = elevation >= site["mask"].item()
    return (
        unit_vectors(np.radians(azimuth), np.radians(elevation))[seen],
        elevation[seen],
        site["satellite"].values[seen],
    )


def paper_sources(count, window_s=15):
    mtbf_h, mttr_h = 2728 + 32 / 60 + 13 / 3600, 15 + 3 / 60 + 41 / 3600
    down, loss = mttr_h / (mtbf_h + mttr_h), -np.expm1(-window_s / 3600 / mtbf_h)
    return Sources(np.zeros(count, int), np.full(count, down), np.full(count, loss))
