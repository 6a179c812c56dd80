"""A dataset to netCDF, GIS files, tables, plots and the report."""
