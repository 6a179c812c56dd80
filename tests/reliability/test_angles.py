"""The arc tangent of the compiled loops, and the table that spares a pierce point its search for a box."""

from math import atan2, degrees

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from reliability.geometry import look_angles_deg
from reliability.models import ionosphere
from reliability.models.base import elevation_deg

LENGTHS = st.floats(-3e7, 3e7).filter(lambda length: length == 0 or abs(length) > 1e-9)


@given(LENGTHS, LENGTHS, LENGTHS)
def test_look_angles_equal_the_librarys(east, north, up):
    azimuth, elevation = look_angles_deg(
        np.array([[[east, north, up]]]), np.zeros((1, 3)), np.eye(3)[None]
    ).ravel()
    assert (azimuth - degrees(atan2(east, north + 0.0)) + 180) % 360 == pytest.approx(
        180, abs=1e-11
    )
    assert elevation == pytest.approx(degrees(atan2(up, np.hypot(east, north))), abs=1e-11)


def test_elevations_from_sines():
    sines = np.r_[np.linspace(-1, 1, 2001), np.nan]
    assert_allclose(elevation_deg(sines), np.degrees(np.arcsin(sines)), atol=1e-11)
    assert elevation_deg(np.array(1 + 1e-15)) == 90


@given(st.integers(0, 2**32), st.sampled_from([0.15, 0.5, 0.9]))
def test_the_table_of_boxes_equals_the_search(seed, share):
    """On masks with holes, and points that are unmonitored, not to be used, or out of the mask at this epoch."""
    rng = np.random.default_rng(seed)
    points = np.array([(lat, lon) for lat in range(-85, 90, 5) for lon in range(-180, 180, 5)])
    points = points[rng.random(len(points)) < share]
    odd = rng.choice(
        [1, np.inf, np.nan, ionosphere.DO_NOT_USE], len(points), p=[0.94, 0.02, 0.02, 0.02]
    )
    grid = ionosphere.lay_out(points, (rng.uniform(1, 9, len(points)) * odd)[None])
    places = rng.uniform(-90, 90, 3000), rng.uniform(-180, 180, 3000)
    found, searched = np.ones((2, 3000))
    without_table = grid._replace(squares=np.full_like(grid.squares, ionosphere._NO_SQUARE))
    for own, slant in ((grid, found), (without_table, searched)):
        ionosphere._interpolate(own, np.array([0, 3000]), np.zeros(1, np.int64), *places, slant)
    assert 0 < np.isfinite(searched).mean() < 1
    assert_allclose(found, searched, rtol=1e-12)
