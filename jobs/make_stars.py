"""Draws the example catalogue from the paper's disc: python jobs/make_stars.py > jobs/stars.csv"""

import numpy as np

COUNT, MASS = 2000, 4000  # stars, and solar masses
RADIUS, WIDTH, DISPERSION = 0.4, 0.06, 0.2  # pc, pc, and sigma_r / v_c

random = np.random.default_rng(0)
guiding_radius = random.normal(RADIUS, WIDTH, COUNT)
I_over_L = 1 + random.exponential(DISPERSION**2 * guiding_radius / RADIUS)

print("a [pc],e,mass [Msun]")
for a, e in zip(guiding_radius * I_over_L**2, np.sqrt(1 - I_over_L**-2), strict=True):
    print(f"{a:.4f},{e:.4f},{MASS / COUNT:g}")
