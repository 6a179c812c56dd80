"""Where the receiver is: runways and approaches, grids, routes, and what surrounds it, such as terrain and pseudolites.

This package also reads the tables and map files in which users give those. It knows nothing of satellites.
"""
