"""A result as Plotly figures. They are plain dictionaries, and use nothing that Plotly would download."""

import xarray as xr

from gnss.page.charts import day, maps, raim, sky
from gnss.page.charts.style import Chart


def draw(result: xr.Dataset) -> list[Chart]:
    """The main one first."""
    if result.attrs["kind"] == "raim":
        return raim.draw(result)
    if "lat" in result.dims:
        return maps.draw(result)
    site, remark = day.worst_site(result)
    if "almanac" in result.dims:
        return day.compare(site, remark)
    return [*sky.draw(site, remark), *day.draw(site, remark)]
