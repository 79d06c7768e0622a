"""Prints the least milliseconds of a float32 transform by scipy.fft: scipy_fft.py REPEATS X Y Z."""
import sys
import timeit

import numpy as np
import scipy.fft

repeats, *shape = map(int, sys.argv[1:])
image = np.random.default_rng(1).standard_normal(shape[::-1], dtype=np.float32)
times = timeit.repeat(lambda: scipy.fft.rfftn(image, workers=1), number=1, repeat=repeats)
print(1000 * min(times))
