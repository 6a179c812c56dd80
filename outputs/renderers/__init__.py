"""Draw the charts that readings describe. A renderer knows no variable's name, and decides nothing."""
