"""Units as people type them, and conversion to the working units."""

import re
import warnings
from typing import Any

import numpy as np

MASS, LENGTH, TIME, ACTION = "solMass", "mpc", "kyr", "mpc2 / kyr"
SPEED, DF, PURE = "mpc / kyr", "kyr2 / mpc4", "1"

# What astropy does not know. Letter case is ignored only where it cannot change the meaning.
SPELLINGS = {
    r"(?i:m[_ ]?\{?\\?(?:sun|sol|solar|odot)\}?)|M_?[\u2299\u2609]": MASS,
    r"(?i:solar[ _]?mass(?:es)?|solmass)": MASS,
    r"(?i:pc|parsecs?)": "pc",
    r"(?i:kpc)": "kpc",
    r"(?i:milliparsecs?)": "mpc",
    r"(?i:au)": "au",
    r"(?i:yrs?|years?)": "yr",
    r"(?i:kyrs?)": "kyr",
    r"M(?i:yrs?)": "Myr",
    r"(?i:gyrs?)": "Gyr",
    r"(?i:km/s(?:ec)?|km_s)": "km/s",
    r"(?i:kms)(?![-^*])": "km/s",
}
NO_UNIT = re.compile(r"-+|[\u2013\u2014]|1|(?i:none|dimensionless|unitless)")
POWER_OF_GROUP = re.compile(r"\(([^()]*)\)\s*(?:\^|\*\*)\s*[({]?([+-]?\d+)[)}]?")
KILOPARSEC = 1e-3  # in Mpc; no black hole rules the orbits that far out


def parse_unit(given: Any) -> Any:
    """An astropy unit, from one or from text."""
    from astropy import units  # slow to import, and most jobs have bare numbers

    if isinstance(given, units.UnitBase) and not isinstance(given, units.UnrecognizedUnit):
        return given
    text = str(given).strip()
    if NO_UNIT.fullmatch(text):
        return units.dimensionless_unscaled
    for spelling, name in SPELLINGS.items():
        text = re.sub(rf"(?<![A-Za-z])(?:{spelling})(?![A-Za-z])", name, text)
    try:
        with warnings.catch_warnings(action="ignore", category=units.UnitsWarning):
            text = POWER_OF_GROUP.sub(lambda m: _product(units.Unit(m[1]) ** int(m[2])), text)
            return units.Unit(re.sub(r"\{([+-]?\d+)\}", r"\1", text).replace("\u00b7", " "))
    except (ValueError, TypeError) as error:
        hint = re.search(r"Did you mean [^?]*\?", str(error))
        advice = hint[0] if hint else "Write one such as pc, au, Msun, Myr or km/s, in that case."
        raise ValueError(f"{str(given)!r} is not a unit. {advice}") from None


def _product(unit: Any) -> str:
    powers = zip(unit.bases, unit.powers, strict=True)
    return f"({' '.join(f'{base}^{power}' for base, power in powers)})"


def converted(values: Any, unit: Any, target: str) -> Any:
    """A number or an array, from `unit` to `target`."""
    parsed = parse_unit(unit)
    if not parsed.is_equivalent(target):
        goal = "be a plain number" if target == PURE else f"convert to {target}"
        raise ValueError(f"{str(unit)!r} has the wrong dimension: it must {goal}")
    if not hasattr(parsed, "bases"):
        raise ValueError(f"{str(unit)!r} is logarithmic; give the values themselves")
    names = {base.name for base in parsed.bases}
    if "myr" in names:
        raise ValueError("'myr' is a thousandth of a year. Write Myr for a million years.")
    if "Mpc" in names and np.any(np.abs(values) > KILOPARSEC):
        raise ValueError("'Mpc' is a million parsecs. Write mpc for a thousandth of one.")
    return values * float(parsed.to(target))
