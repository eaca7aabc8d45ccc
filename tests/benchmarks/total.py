"""The time of a steady rate with resonant relaxation, on one core. Run it on an idle machine."""

import resource
import time

from timing import show, yardstick

from hpcwire.parallel.threads import one_thread
from hpcwire.physics.nucleus.components import BlackHole, Cusp, Family, Nucleus
from hpcwire.physics.nucleus.profiles.analytic import Dehnen
from hpcwire.physics.nucleus.profiles.projected import Nuker, Sersic
from hpcwire.physics.sphere.resonant_table import ResonantPlan
from hpcwire.physics.sphere.total import total_rates

SUN = 2.2546e-5
# The hole's mass, and the stars' within a radius in mpc.
NUCLEI = {
    "a power law": (4e6, 4e6, 2e3, None),
    "Dehnen's profile": (4e6, 1e7, 2170.0, Dehnen(2170.0, 1.0)),
    "Sersic's": (1e6, 1e7, 4e3, Sersic(4e3, 4.0)),
    "a Nuker core": (1e9, 2e9, 2e5, Nuker(2e5, 0.2, 1.5, 2.0)),
    "a cluster lighter than its hole": (4e6, 1e5, 2e3, Dehnen(100.0, 1.5)),
}


def seconds(hole, mass, radius, profile):
    family = Family(mass, radius, profile.inner_slope if profile else 1.75, 1.0, SUN, profile)
    nucleus = Nucleus(BlackHole(hole), Cusp((family,), radius))
    ResonantPlan.of(nucleus).compile()
    started = time.process_time()
    plan = ResonantPlan.of(nucleus)
    total_rates(nucleus, plan.table([plan.row(index) for index in range(len(plan.a))]))
    return time.process_time() - started


def main():
    for name, nucleus in NUCLEI.items():
        show(name, seconds(*nucleus) / yardstick(), "yardsticks", most=20)
    show("memory", resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6, "GB", most=1)


if __name__ == "__main__":
    with one_thread():
        main()
