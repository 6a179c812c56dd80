"""The inner loops, compiled with Numba: least squares for every set of satellites that might be left working.

docs/kernel.md derives the method and works a small example. Read `projector` first, and then `walk`.
"""
