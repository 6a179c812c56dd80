"""How near a case comes to the limits of its requirement."""

import numpy as np
import xarray as xr

from outputs.intervals import required_limits
from outputs.tables import significant

MARGINAL = 0.75  # of a limit; finer epochs can flip a pass that is nearer to it
DAY_MIN = 1440


def share_of_limit(result: xr.Dataset) -> xr.DataArray:
    """For each place and case, the greater of unavailability and continuity risk as a multiple of its limit."""
    lost, risk = (
        np.nan_to_num(result[name].values) / max(limit, 1e-300)
        for name, limit in required_limits(result).items()
    )
    return result["unavailability"].copy(deep=False, data=np.maximum(lost, risk))


def minutes_a_day(unavailability: float) -> str:
    """Never a rounded 0."""
    minutes = unavailability * DAY_MIN
    if minutes >= 100:
        return f"{minutes:,.0f}"
    return "<0.01" if 0 < minutes < 0.01 else significant(minutes)
