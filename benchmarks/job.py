"""Run one job, given as JSON, in a warm process. Prints its processor time, and writes its result."""

import json
import sys
import warnings
from time import process_time

import gnss

if __name__ == "__main__":
    command, settings, output = json.loads(sys.argv[1])
    warnings.simplefilter("ignore", gnss.StudyWarning)
    started = process_time()
    getattr(gnss, command)(workers=1, **settings | {"duration": "10min"})
    warming_s, times_s = process_time() - started, []
    while sum(times_s) < 1:
        started = process_time()
        result = getattr(gnss, command)(workers=1, **settings)
        times_s.append(process_time() - started)
    result.to_netcdf(output)
    print(json.dumps([min(times_s), warming_s]))
