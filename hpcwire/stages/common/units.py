"""The units of the datasets, and times as people read them."""

from math import floor, log10

# Units, as astropy parses them. tau is in kyr, so "per tau" is said in words.
ACTION, DF, DENSITY = "mpc2 / kyr", "kyr2 / mpc4", "solMass / mpc2"
OMEGA, DRIFT, DIFFUSION = "rad per tau", "mpc2 / kyr per tau", "mpc4 / kyr2 per tau"
FRICTION = "mpc2 / (kyr solMass) per tau"


def myr(time: float) -> str:
    """To three digits, but 1000 and not 1e+03."""
    return f"{float(f'{time:.3g}'):g} Myr"


def myr_with_error(time: float, error: float) -> str:
    """To the error's second digit."""
    decimals = max(1 - floor(log10(max(error, 1e-6 * time))), 0)
    return f"{time:.{decimals}f} +- {error:.{decimals}f} Myr"
