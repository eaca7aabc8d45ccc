"""Which of a catalogue's stars are the disc's, which way round they go, and the disc's shape."""

from collections.abc import Iterator

import numpy as np

from hpcwire.job.catalogue import TURN, Values, digest_of
from hpcwire.job.star_columns import ANGLE, ANGLES, APSIS, LABEL, PHASE_SPACE
from hpcwire.numerics.compiled import Array
from hpcwire.physics.disc.models.orbits import (
    Alignment,
    Geometry,
    alignment,
    geometry_from_inclinations,
    geometry_from_normals,
    in_plane,
)
from hpcwire.physics.disc.models.sampled import outliers
from hpcwire.physics.disc.models.validity import SMALL
from hpcwire.scenario.stars import UNITS, Stars

FEWEST_STARS = 30  # for a fit, which has about four parameters at the least


class Selection:
    """The disc's stars, with abs(L) and its `sense`. It leaves the others out of `stars.rows`."""

    def __init__(self, stars: Stars) -> None:
        self._stars, rows, values = stars, stars.rows, stars.values
        self.notes: list[str] = []
        self.geometry: Geometry | None = None
        self._mirror = 1  # -1 if the catalogue sees the disc from below

        mass, kept, I = values.get("mass", np.ones(len(stars.I))), rows.kept, stars.I
        rows.leave_out("with a missing value", ~np.isfinite(mass + values.get(LABEL, 0)))
        rows.leave_out("with no mass", mass == 0)
        self._senses = sense = self._find_senses(mass)
        # A few retrograde stars are no disc of their own, and have no DF to be fitted.
        self._is_folded = False
        few = (kept & (sense < 0)).sum() < FEWEST_STARS
        if few and self.geometry and self.geometry.is_isotropic:
            self._is_folded, sense = True, np.ones_like(sense)
            stars.remarks.append("the stars have no one sense of rotation; all count as prograde")
        L = np.abs(stars.L)
        rows.leave_out("retrograde or radial", ~(L > 0) | (few & (sense < 0)))
        if kept.sum() < FEWEST_STARS:
            problem = f"needs at least {FEWEST_STARS} stars (sphere.catalogue takes any number)"
            raise ValueError("; ".join([problem, *stars.left_out()]))
        far = kept.copy()
        far[kept] = outliers(L[kept], I[kept])
        rows.leave_out("far from all the rest", far)

        self.L, self.I, self.mass, self.sense = L[kept], I[kept], mass[kept], sense[kept]
        self.codes = values[LABEL][kept] if LABEL in values else None
        if np.count_nonzero(self.L < 0.1 * self.I) > len(self.L) / 2:
            raise ValueError(f"most of the orbits are radial, with e over 0.99. {UNITS}")
        if retrograde := np.count_nonzero(self.sense < 0):
            stars.remarks.append(f"{retrograde} stars are retrograde")

    def digest(self, *, apsides: bool = False) -> str:
        """Of the columns that fix the disc's stars, and perhaps their apsides too.

        Folders record it, so a column enters only where it changes the stars.
        """
        stars, listed = self._stars, self._stars.listed
        names = [*listed.orbit, *(("z", "vz") if stars.is_from_motion else ()), "mass", LABEL]
        values: Values = {name: stars.values[name] for name in names if name in stars.values}
        if self._is_folded:
            values |= {"sense": np.ones(len(stars.I))} if "a" not in listed.orbit else {}
        elif not stars.is_from_motion and not self._is_signed and (self._senses < 0).any():
            values["sense"] = self._senses.astype(float)
        if apsides and self._has_vectors:
            others = (*PHASE_SPACE, *ANGLES)
            values |= {name: stars.values[name] for name in others if name in stars.values}
        elif apsides and listed.apsis:
            values[APSIS] = listed.apsis.values
        return digest_of(values, listed.labels)

    def apsides(self) -> Array | None:
        """In radians, counted in the disc's sense. None if the catalogue does not say."""
        rows, column = self._stars.rows, self._stars.listed.apsis
        if self._has_vectors:
            angles = np.angle(self._vectors_in_plane())
        elif column:
            angles = self._mirror * self._stars.apsis_column()
        else:
            return None
        rows.require(np.isfinite(angles), "the apsis is missing")
        return angles[rows.kept]

    def alignments(self) -> Iterator[Alignment]:
        """Of each sense that has much of the mass, if the catalogue gives apsides that are aligned.

        Kinetic theory needs no apsis, so this takes those that there are, in degrees if they must
        be. It raises ValueError only if their unit is not an angle's.
        """
        kept, column = self._stars.rows.kept, self._stars.listed.apsis
        if self._has_vectors:
            vectors = self._vectors_in_plane()[kept]
        elif column:
            angles = column.in_unit(ANGLE)[kept]
            angles = np.where(np.isfinite(angles), angles, np.nan)
            if not column.has_unit and (np.abs(angles) > TURN).any():
                angles = np.radians(angles)
            vectors = self._stars.e[kept] * np.exp(1j * angles)
        else:
            return
        known = np.isfinite(vectors)
        for sense in 1, -1:
            own = known & (self.sense == sense)
            if self.mass[own].sum() > SMALL * self.mass.sum() and (
                found := alignment(vectors[own], self.mass[own])
            ):
                yield found

    @property
    def _is_signed(self) -> bool:
        """Whether the actions are the orbits' own columns, and give each star's sense."""
        return "L" in self._stars.listed.orbit and bool((self._stars.L < 0).any())

    @property
    def _has_vectors(self) -> bool:
        """A column of apsides is preferred, unless retrograde stars make it ambiguous."""
        is_clear = self._stars.listed.apsis and self._mirror > 0 and (self.sense > 0).all()
        return self._stars.vectors is not None and self.geometry is not None and not is_clear

    def _vectors_in_plane(self) -> Array:
        stars = self._stars
        assert self.geometry
        assert stars.normals is not None
        assert stars.vectors is not None
        return in_plane(stars.normals, stars.vectors, self.geometry.axis)

    def _find_senses(self, mass: Array) -> Array:
        """Of every row, +1 or -1. This also finds the disc's plane."""
        stars, kept = self._stars, self._stars.rows.kept
        cosine, signs = self._find_plane(mass), np.ones(len(kept), np.int8)
        L = stars.values.get("L")
        if L is not None and (L < 0).any() and (cosine is None or self._is_signed):
            self._mirror = -1 if mass[kept] @ np.sign(np.nan_to_num(L[kept])) < 0 else 1
            signs[self._mirror * L < 0] = -1
        elif cosine is not None:
            signs[cosine < 0] = -1
            if len(unknown := np.flatnonzero(kept & np.isnan(cosine) & (stars.L != 0))):
                self.notes.append(
                    f"the orbits of {len(unknown)} stars have no plane "
                    f"({stars.rows.some(unknown)}), and are taken to be prograde and in the disc's"
                )
        return signs

    def _find_plane(self, mass: Array) -> Array | None:
        """Returns the cosine of each row's inclination to it."""
        stars, normals = self._stars, self._stars.normals
        if normals is None and "inclination" not in stars.values:
            return None
        with np.errstate(invalid="ignore"):
            upward = np.cos(stars.values["inclination"]) if normals is None else normals[2]
        known = stars.rows.kept & np.isfinite(upward if normals is None else normals[0])
        if not known.any():
            return np.full(len(known), np.nan)
        own = slice(None) if known.all() else known
        if normals is None:
            self.geometry = geometry_from_inclinations(upward[own], stars.e[own], mass[own])
        else:
            self.geometry = geometry_from_normals(normals[:, own], stars.e[own], mass[own])
        axis = self.geometry.axis
        self._mirror = -1 if axis[2] < 0 else 1
        about = ", ".join(f"{part + 0.0:.3f}" for part in axis.round(3))
        stars.remarks.append(
            f"the rms inclination is {np.degrees(self.geometry.inclination):.2g} degrees, about "
            + ("the pole, as there is no node" if normals is None else f"the axis ({about})")
        )
        return axis[2] * upward if normals is None else axis @ normals
