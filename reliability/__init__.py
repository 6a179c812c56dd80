"""The mathematics: error models, requirements, the sums over satellite failures, RAIM, collision risk and Monte Carlo
statistics. It works on plain NumPy arrays, and knows of no file, setting or result.
"""
