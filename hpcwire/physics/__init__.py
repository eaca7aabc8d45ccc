"""Internal: the disc's dynamics, arrays in and arrays out.

Units are the solar mass, mpc and kyr; rates are per tau = 2 pi (M_disc / M_bh) t.
docs/equations.md sets out what is computed.
"""
