"""Whether a job lies where the theory holds, as far as can be told before any stage is run.

A failure that touches over `SMALL` of the disc's mass is an objection. Less is only a warning.
"""

from collections.abc import Iterator

from hpcwire.display.numbers import myr, percent
from hpcwire.errors import InputError
from hpcwire.job.schema import Job
from hpcwire.physics.disc.kinetic.theory import KineticTheory
from hpcwire.physics.disc.models.disc import Disc
from hpcwire.physics.disc.models.grid import Grid
from hpcwire.physics.disc.models.orbits import THICKEST
from hpcwire.physics.disc.models.validity import (
    SMALL,
    effective_stars,
    fastest_precession,
    is_near,
    mass_share,
    phase_mixing,
    precession_ratio,
)
from hpcwire.physics.disc.resonance.precession import Precession
from hpcwire.physics.nucleus.loss_cone import plunge_L
from hpcwire.pipeline.answers import Caution, Objection
from hpcwire.scenario.advice import at_fault, duration_key
from hpcwire.scenario.assumptions import (
    AXISYMMETRIC,
    MANY_STARS,
    ORBIT_AVERAGING,
    RESOLVED,
    THIN,
    long_enough,
)

COARSE = 0.07  # the grid's error in the mass; less would warn of grids that are of use for a trial
VOID = 0.5  # a relative error that leaves no digit of a result
FEW = 1e-3  # of the disc's mass: what the default domain may leave out anyway
SIZE_KEYS = ("disc.radius", "disc.inner_radius", "disc.outer_radius", "disc.catalogue", "disc.file")
CHECK_UNITS = "bare numbers are in mpc and solar masses"


def require_disc_outside_horizon(job: Job, disc: Disc) -> None:
    """`job` is the user's, without the keys that a catalogue supplies."""
    horizon = disc.black_hole.horizon
    least_I = (disc.GM * horizon) ** 0.5
    if (
        disc.domain.L_min < least_I
        and (share := mass_share(disc, lambda L, I: least_I > I)) > SMALL
    ):
        raise InputError(
            f"{at_fault(job, *SIZE_KEYS, 'black_hole.mass', 'grid.l_max')}: {percent(share)} of "
            f"the disc's orbits lie inside the hole's horizon, of {horizon:.3g} mpc; {CHECK_UNITS}"
        )


def validity_warnings(
    job: Job, disc: Disc, grid: Grid, precession: Precession
) -> Iterator[Caution]:
    yield from _orbit_averaging(disc, precession)
    yield from _companion(disc)
    yield from _out_of_plane(job)
    if (stars := effective_stars(disc)) < 1 / SMALL:
        yield Objection(
            MANY_STARS,
            f"in effect only {stars:.2g} stars drive the diffusion, and kinetic theory needs many "
            "stars; check disc.mass and the star masses, or follow a few stars with [nwire]",
        )
    for name, keys in ("feeding", job.feeding), ("evolve", job.evolve):
        if keys and keys.two_body and (keys.thickness or 0) > THICKEST:
            yield Objection(
                THIN,
                f"{name}.thickness is {keys.thickness:g}, and the theory is of a flat disc; it "
                f"holds up to {THICKEST:g}",
            )
    if abs(error := grid.integrate(disc.df) / disc.domain.integrate(disc.df) - 1) > COARSE:
        text = (
            f"the grid misses the DF's mass by {error:.0%}, so the map of dF/dtau and any [evolve] "
            "are rough; for those, raise grid.n"
        )
        yield Objection(RESOLVED, text) if abs(error) > VOID else text


def too_short(job: Job, stage: str, tau: float, theory: KineticTheory) -> Iterator[Objection]:
    """To a stage that treats a duration `tau` as diffusion."""
    if 0 < (angle := phase_mixing(tau, theory.bath.omega_range)) < 1:
        yield Objection(
            long_enough(stage),
            f"in {duration_key(job, stage)} the apsides drift apart by only {angle:.2g} rad, "
            "so nothing has begun to diffuse; run for far longer than "
            f"{myr(tau / angle / theory.disc.tau_per_myr)} (tau = {tau / angle:.2g})",
        )


def _orbit_averaging(disc: Disc, precession: Precession) -> Iterator[Caution]:
    if (ratio := disc.mass / disc.black_hole.mass) >= SMALL:
        yield Objection(
            ORBIT_AVERAGING,
            f"disc.mass is {ratio:.2g} of black_hole.mass, and the theory needs M_disc / M_bh "
            f"under {SMALL:g}; a heavier disc needs an N-body code",
        )
    if (ratio := fastest_precession(disc, precession)) > SMALL:
        yield from _by_mass(
            mass_share(disc, lambda L, I: precession_ratio(disc, precession, L, I) > SMALL),
            f"precesses at over {SMALL:g} of its orbital frequency, and up to {ratio:.2g}; the "
            "theory needs precession to be slow against the orbit",
            "Keep the disc where the hole far outweighs all else, and relativity is weak",
        )
    if disc.domain.L_min < (plunge := plunge_L(disc.black_hole)):
        yield from _by_mass(
            mass_share(disc, lambda L, I: plunge > L),
            "lies inside the last stable orbit, where abs(L) < 4 G M / c",
            f"Check the disc's size and black_hole.mass: {CHECK_UNITS}",
        )


def _companion(disc: Disc) -> Iterator[Caution]:
    if not (companion := disc.nucleus.companion):
        return
    radius = companion.semi_major_axis
    if (ratio := companion.mass / disc.black_hole.mass) >= SMALL:
        text = f"companion.mass is {ratio:.2g} of black_hole.mass; the theory needs it small"
        # From outside it exerts only a tide, which the test of the precession covers.
        if mass_share(disc, lambda L, I: disc.GM * radius < I**2) > SMALL:
            yield Objection(ORBIT_AVERAGING, f"{text}, as the disc orbits both. Lower it")
        else:
            yield text
    yield from _by_mass(
        mass_share(disc, lambda L, I: is_near(disc.wires(L, I), radius)),
        "comes too near the companion's orbit for orbit averaging, which leaves out close "
        "encounters and mean-motion resonances",
        "Move companion.semi_major_axis away from the disc",
    )


def tilted_keys(job: Job) -> list[str]:
    """Those that are set, and that only wires in three dimensions obey."""
    names = ["black_hole.spin_inclination"] * bool(job.black_hole.spin_inclination)
    orbit = ("eccentricity", "inclination") if job.companion else ()
    return names + [f"companion.{name}" for name in orbit if getattr(job.companion, name)]


def _out_of_plane(job: Job) -> Iterator[Objection]:
    if job.stages and set(job.stages) <= {"nwire", "sphere", "nucleus"}:
        return  # no kinetic theory of the disc is asked for
    follow = 'nwire.geometry = "3d" can follow it'
    if keys := tilted_keys(job):
        yield Objection(
            THIN if any("inclination" in key for key in keys) else AXISYMMETRIC,
            f"{keys[0]} is set, and the theory of a flat, round disc leaves it out; {follow}",
        )
    if (job.disc.inclination or 0) > THICKEST:
        yield Objection(
            THIN,
            f"disc.inclination is {job.disc.inclination:.2g} rad, and the theory of a flat disc "
            f"holds up to {THICKEST:g}; {follow}",
        )
    if job.disc.apsidal_spread is not None:
        yield Objection(
            AXISYMMETRIC,
            "disc.apsidal_spread makes the disc lopsided, and kinetic theory is of an axisymmetric "
            "one; [nwire] can follow it",
        )


def _by_mass(share: float, failure: str, cure: str) -> Iterator[Caution]:
    """Of orbit averaging."""
    text = f"{percent(share)} of the disc's mass {failure}"
    if share > SMALL:
        yield Objection(ORBIT_AVERAGING, f"{text}. {cure}")
    elif share > FEW:
        yield text
