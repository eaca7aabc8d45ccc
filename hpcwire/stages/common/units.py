"""The units of the datasets, and times as people read them."""

from math import floor, log10

# Units, as astropy parses them. tau is in kyr, so "per tau" is said in words.
ACTION, DF, DENSITY = "mpc2 / kyr", "kyr2 / mpc4", "solMass / mpc2"
OMEGA, DRIFT, DIFFUSION = "rad per tau", "mpc2 / kyr per tau", "mpc4 / kyr2 per tau"
FRICTION = "mpc2 / (kyr solMass) per tau"


def myr(time: float) -> str:
    """To three digits, but 1000 and not 1e+03."""
    return f"{float(f'{time:.3g}'):g} Myr"


def percent(share: float) -> str:
    """To two digits, but 140 and not 1.4e+02."""
    return f"{float(f'{100 * share:.2g}'):g} %"


def with_error(value: float, error: float, unit: str = "") -> str:
    """To the error's second digit, and under one power of ten if very large or small."""
    if not (size := max(abs(value), error)):
        return f"0 {unit}".rstrip()
    power = 0 if 1e-2 <= size < 1e6 else floor(log10(size))
    value, error, size = (number / 10.0**power for number in (value, error, size))
    decimals = max(1 - floor(log10(max(error, 1e-6 * size))), 0)
    text = f"{value:.{decimals}f} +- {error:.{decimals}f}"
    return f"{f'({text})e{power}' if power else text} {unit}".rstrip()


def myr_with_error(time: float, error: float) -> str:
    return with_error(time, error, "Myr")
