"""The black hole and its companion."""

from hpcwire.job.sections.base import Section, key
from hpcwire.job.values import Angle, Distance, Inclination, Length, Mass, Real, Switch


class BlackHole(Section):
    """The central mass."""

    mass: Mass = key(4e6, "solar masses")
    relativity: Switch = key(True, "include the 1PN Schwarzschild precession")
    spin: Real = key(0.0, "-1 to 1, along the disc's axis; it precesses the disc", ge=-1, le=1)
    distance: Distance | None = key(
        None, "from us; it turns a catalogue's angles on the sky into lengths", example="8.32 kpc"
    )
    spin_inclination: Inclination = key(0.0, "rad; of the spin to z, for wires in three dimensions")
    spin_node: Angle = key(0.0, "rad; the ascending node of the hole's equator")

    def _unused(self) -> set[str]:
        return {name for name in ("spin_inclination", "spin_node") if not getattr(self, name)}


class Companion(Section):
    """Optional: a second black hole. Only wires in three dimensions take the last four keys."""

    mass: Mass = key(..., "solar masses", example=1e4)
    semi_major_axis: Length = key(..., "mpc", example=20.0)
    eccentricity: Real = key(0.0, "of its orbit, which stays fixed", ge=0, le=0.95)
    inclination: Inclination = key(0.0, "rad; to z, the disc's axis")
    node: Angle = key(0.0, "rad; the longitude of its ascending node")
    argument: Angle = key(0.0, "rad; of its pericentre")

    def _unused(self) -> set[str]:
        return {name for name, value in self if not value}
