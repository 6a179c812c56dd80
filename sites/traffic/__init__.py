"""Where other aircraft fly: ATS routes, the stretches on which they run side by side, and a sample of flights.

A route of the air traffic service is called an *airway* here, to tell it from one flight's route in `sites.routes`.
"""
