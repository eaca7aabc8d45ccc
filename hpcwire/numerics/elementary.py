"""exp and log for compiled loops. The C library's are calls, which stop a loop from vectorising."""

import numpy as np

from hpcwire.numerics.lanes import inlined

_LN2 = float(np.log(2))
_MANTISSA, _BIAS = 52, 1023  # of a double
_ROOT_HALF = int(np.float64(np.sqrt(0.5)).view(np.int64))


@inlined
def exp(x: float) -> float:
    """To 1e-12 of its value. An x beyond +-700 is taken as that."""
    x = min(max(x, -700.0), 700.0)
    octaves = np.floor(x * (1 / _LN2) + 0.5)
    r = x - octaves * _LN2
    series = 1 / 5040 + r * (1 / 40320 + r * (1 / 362880 + r * (1 / 3628800)))
    series = 1 / 6 + r * (1 / 24 + r * (1 / 120 + r * (1 / 720 + r * series)))
    power = np.int64((np.int64(octaves) + _BIAS) << _MANTISSA).view(np.float64)
    return float((1 + r * (1 + r * (0.5 + r * series))) * power)


@inlined
def log(x: float) -> float:
    """To 1e-12, for an x that is positive, finite and not denormal."""
    bits = np.int64(np.float64(x).view(np.int64))
    octaves = (bits - _ROOT_HALF) >> _MANTISSA
    mantissa = np.int64(bits - (octaves << _MANTISSA)).view(np.float64)  # within sqrt(2) of 1
    s = (mantissa - 1) / (mantissa + 1)
    z = s * s
    series = 1 / 3 + z * (1 / 5 + z * (1 / 7 + z * (1 / 9 + z * (1 / 11 + z * (1 / 13)))))
    return float(octaves * _LN2 + 2 * s * (1 + z * series))
