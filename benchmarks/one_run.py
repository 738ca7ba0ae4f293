"""One default run on one core, with whichever satcausal is on the path. It prints its figures as JSON."""

import json
import resource
import sys
import time

import numpy as np
import pandas as pd

from satcausal import discover

if __name__ == "__main__":
    inputs, options, width = json.loads(sys.argv[1])
    noise = pd.DataFrame(np.random.default_rng(0).normal(size=(1000, width))).add_prefix("x")
    discover(noise, effort=0, timeout=2, jobs=1)  # Loads or compiles the kernel for so many variables.
    started = time.process_time()
    result = discover(*inputs, jobs=1, **options)
    seconds, memory = time.process_time() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    present = [each for each in (*result.features, *result.links) if each.status == "present"]
    claims = [(each.kind, each.source, each.target) for each in present]
    print(json.dumps([seconds, memory, len(result.variables), claims]))
    for path in sys.argv[2:]:
        result.save(path)
