"""Where the receiver is: points, runways, approaches, grids, horizons and pseudolites."""
