"""A catalogue's own orbits in three dimensions. No DF is fitted, so any number of stars will do."""

import hashlib
from dataclasses import dataclass

import numpy as np

from hpcwire.job.read_back import ReadBack
from hpcwire.job.schema import Job
from hpcwire.job.star_columns import LABEL
from hpcwire.numerics.compiled import Array
from hpcwire.physics.nucleus.elements import dot
from hpcwire.physics.nucleus.given_orbits import GivenOrbits
from hpcwire.scenario.stars import Stars


@dataclass(frozen=True, eq=False)
class CatalogueOrbits:
    """The bound stars of `disc.catalogue`, in its own frame."""

    orbits: GivenOrbits
    populations: list[str]
    notes: list[str]  # warnings
    read_back: ReadBack

    @property
    def digest(self) -> str:
        """To seven digits, whatever a conversion's last bits."""
        numbers = np.nan_to_num(np.vstack(self.orbits), nan=-9).astype("<f4").round(7) + 0.0
        text = "\n".join(self.populations).encode()
        return f"values {hashlib.sha256(numbers.tobytes() + text).hexdigest()[:16]}"


def catalogue_orbits(job: Job, stars: Stars | None = None) -> CatalogueOrbits:
    """`stars` are the job's own, if they have been read. A star of no mass is a test star."""
    stars = stars or Stars(job, "disc")
    rows, values, unknown = stars.rows, stars.values, np.full(len(stars.I), np.nan)
    star_mass = values.get("mass", np.full(len(unknown), job.disc.populations[0].star_mass))
    rows.leave_out("with a missing value", ~np.isfinite(star_mass + values.get(LABEL, 0)))
    with stars.blamed():
        if not len(kept := np.flatnonzero(rows.kept)):
            raise ValueError("; ".join(["has no bound star", *stars.left_out()]))
        if not (total := star_mass[kept].sum()):
            raise ValueError("all its stars have no mass; give at least one a little")
        normals, pericentres = (
            np.array([unknown] * 3) if each is None else each
            for each in (stars.normals, stars.vectors)
        )
        apsis = _apsides(stars, pericentres)
    tilt, notes = values.get("inclination", unknown), stars.notes()
    mass = star_mass * (job.disc.mass / total if "mass" in job.disc.model_fields_set else 1)
    if "mass" in values and abs(mass[kept].sum() / total - 1) > 0.01:
        notes.append(f"{stars.name}: disc.mass takes the place of the stars' total, {total:.4g}")
    has_plane = np.isfinite(normals[0]) | np.isfinite(tilt)
    for what, lacking in ("plane", ~has_plane), ("pericentre", np.isnan(dot(pericentres, normals))):
        if 0 < (lacking := lacking[kept]).sum() < len(kept):
            notes.append(
                f"{stars.name}: the {what} of {lacking.sum()} orbits is not given "
                f"({rows.some(kept[lacking])}), and is drawn as for a disc"
            )
    population, is_retrograde = values.get(LABEL, np.zeros(len(mass))), ~has_plane & (stars.L < 0)
    shape = stars.a, stars.e, mass, star_mass, population
    angles = normals, pericentres, tilt, is_retrograde, apsis
    orbits = GivenOrbits(*(each[..., kept] for each in (*shape, *angles, np.arange(len(mass)))))
    return CatalogueOrbits(orbits, list(stars.listed.labels) or ["stars"], notes, stars.read_back())


def _apsides(stars: Stars, pericentres: Array) -> Array:
    """The column of longitudes of pericentre, where there is nothing better."""
    if not stars.listed.apsis or np.isfinite(pericentres).any():
        return np.full(len(stars.I), np.nan)
    return stars.apsis_column()
