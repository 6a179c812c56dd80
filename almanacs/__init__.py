"""Everything that the satellites and their operators publish, read from text.

That is orbits (almanacs, ephemerides and element sets), notices of outages, and recorded SBAS messages. This package
turns them into satellites that can say where they are at a given time. It opens no file and knows of no receiver.
"""
