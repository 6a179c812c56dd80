"""Which satellites are seen from where and when, and the one loop that hands each sight to a judge."""
