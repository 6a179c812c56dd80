"""The main study: the availability and continuity of an SBAS or GBAS service.

Start at `engine`, which runs it. `study` holds its settings, `plan` reads and checks them, and `judge` does the sums.
"""
