"""SBAS L1 broadcasts: frames, their messages, and what a receiver holds at each time. After [gLAB] and [MAAST]."""
