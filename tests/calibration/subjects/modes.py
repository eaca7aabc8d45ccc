"""The growing modes of discs with retrograde stars."""

import numpy as np
from calibration import draws
from calibration.harness import Estimate

import hpcwire

NAME = "pattern speed and growth rate"


class Speeds(Estimate):
    """Complex pattern speeds. Each is compared with the nearest that the reference has."""

    def errors(self, reference):
        if not len(reference.value):  # it does not grow at all
            return self.value.imag, self.error, 0
        offsets = self.value[:, None] - reference.value
        distances = np.maximum(np.abs(offsets.real), np.abs(offsets.imag))
        true = np.minimum(distances.min(axis=1), self.value.imag)
        return true, self.error, reference.error[distances.argmin(axis=1)]


def settings(random):
    return {
        **draws.disc(random, softening=(2, 40), dispersion=(0.06, 0.25)),
        "disc.retrograde_fraction": draws.log_uniform(random, 0.1, 0.5),
        "modes.tolerance": draws.one_of(random, 1e-3, 3e-3, 1e-2, 3e-2),
    }


def tighter(settings):
    return {"modes.tolerance": min(max(settings["modes.tolerance"] / 20, 1e-4), 1e-3)}


def measure(job):
    found = reference(job)
    return found if len(found[NAME].value) else {}


def reference(job):
    modes = hpcwire.find_modes(job)
    speeds = Speeds(modes.pattern_speed + 1j * modes.growth_rate, modes.pattern_speed_error)
    return {NAME: speeds}
