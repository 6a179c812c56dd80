"""`gnss assess`: from an airport or a country to a verdict on each kind of approach.

It makes the choices that an expert would make in `gnss run`, and repeats the study over what cannot be known: the
constellation of a future day, and the error of the service's profile. `engine` is the place to start reading.
"""
