"""A catalogue's rows as stars round the job's hole, for a disc or for a cusp."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np

from hpcwire.display.numbers import amount
from hpcwire.errors import InputError
from hpcwire.job.catalogue import TURN, StarList, StarTable, Values, read_stars
from hpcwire.job.read_back import ReadBack
from hpcwire.job.schema import Job
from hpcwire.job.star_columns import ANGLE, PHASE_SPACE, wanted_stars
from hpcwire.numerics.compiled import Array
from hpcwire.physics.disc.models.orbits import actions_from_elements
from hpcwire.physics.nucleus.constants import G
from hpcwire.physics.nucleus.elements import (
    centring,
    dot,
    normals_from_angles,
    orbits_from_motion,
    pericentres_from_angles,
)
from hpcwire.scenario.agreement import check_agreement, distance_from_periods
from hpcwire.scenario.rows import Rows, check_blocks, check_each_once

AT_HOLE = "at the hole's own place"
HOLE_NAMES = re.compile(r"(?i)sgr[ _]?a\W*(star)?|(central[ _]?)?(s?mbh|(black[ _]?)?hole)")
HEAVY = 0.5  # of the hole's mass; such a body is no star
SAME_MASS = 0.01  # a hole's row may be rounded to three digits
CENTRAL = 0.4  # the stars' median offset from a body that they go round, over their distance
SAMPLE = 20_000  # stars, which find any offset that matters
ARCSEC = np.pi / 648_000
UNITS = (
    "Check the columns' units (bare numbers are in mpc and kyr), black_hole.mass, and that the "
    "stars are centred on the hole."
)


def listed_stars(job: Job, section: str) -> tuple[str, StarList]:
    """What messages call the catalogue of "disc" or of "sphere", and its rows."""
    keys = getattr(job, section)
    if keys.catalogue is None:
        raise InputError(
            f"{section}.catalogue: must be given. A table from Python is not stored with a job."
        )
    if isinstance(keys.catalogue, StarTable):
        return f"{section}.catalogue", keys.catalogue.columns
    path = Path(keys.catalogue)
    return str(path), read_stars(path, wanted_stars(section, keys.columns))


class Stars:
    """The rows that are bound stars, each once, centred on the hole and true to all their columns.

    Every array has a value for each row, and `rows` says which are kept.
    """

    L: Array  # negative only where the catalogue's own L is
    I: Array
    normals: Array | None  # [3, row], of unit length; NaN where unknown
    vectors: Array | None  # [3, row]: the eccentricity vectors, likewise

    def __init__(self, job: Job, section: str, listed: tuple[str, StarList] | None = None) -> None:
        self.name, self.listed = listed or listed_stars(job, section)
        self._hole, self._key = job.black_hole, f"{section}.columns"
        self.GM, self.rows = G * job.black_hole.mass, Rows(self.listed)
        self.remarks: list[str] = []  # for the read-back
        self._notes = list(self.listed.notes)
        with self.blamed():
            repeats = list(check_each_once(self.listed, self.rows, self._key))
            self.values = self._in_lengths()
            has_hole = self._find_hole()
            orbit = [*self.listed.orbit, *(("z", "vz") if self.is_from_motion else ())]
            for name in filter(self.values.__contains__, orbit):
                self.rows.leave_out("with a missing value", ~np.isfinite(self.values[name]))
            self._require_light()
            implied = self._find_orbits()
            self._notes += repeats or (check_blocks(self.I) if self.listed.names is None else ())
            self._check_centre(has_hole)
            self.rows.leave_out("unbound", np.isnan(self.I))
            self._notes += check_agreement(self, implied, self._key)

    @property
    def is_from_motion(self) -> bool:
        return "x" in self.listed.orbit

    @cached_property
    def a(self) -> Array:
        return self.values["a"] if "a" in self.listed.orbit else self.I**2 / self.GM

    @cached_property
    def e(self) -> Array:
        if "e" in self.listed.orbit:
            return self.values["e"]
        with np.errstate(invalid="ignore", divide="ignore"):
            return np.sqrt(np.maximum(1 - (self.L / self.I) ** 2, 0))

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """A ValueError within is the catalogue's fault."""
        try:
            yield
        except ValueError as error:
            raise InputError(f"{self.name}: {error}") from None

    def apsis_column(self) -> Array:
        """The longitudes of pericentre as they are listed, in radians."""
        column = self.listed.apsis
        assert column
        angles = column.in_unit(ANGLE)
        if not column.has_unit:
            problem = "the apsis is over 2 pi. If it is in degrees, name the column apsis [deg]"
            self.rows.require(~(np.abs(angles) > TURN), problem)
        return angles

    def left_out(self) -> list[str]:
        """A warning that counts the rows that were left out, if any were."""
        kinds = ", ".join(map(str, self.rows.summarise()))
        return [f"left out, of {len(self.rows.kept)} stars: {kinds}"] if kinds else []

    def notes(self) -> list[str]:
        """All the warnings so far."""
        return [f"{self.name}: {note}" for note in (*self.left_out(), *self._notes)]

    def read_back(self) -> ReadBack:
        source = "" if self.name == self._key.replace("columns", "catalogue") else self.name
        left_out, remarks = self.rows.summarise(), list(self.remarks)
        return replace(
            self.listed.read_back, source=source, rows_left_out=left_out, remarks=remarks
        )

    def _in_lengths(self) -> Values:
        values, on_sky, distance = self.listed.values, self.listed.on_sky, self._hole.distance
        if not on_sky:
            return dict(values)
        if distance is None:
            implied = distance_from_periods(values, self.GM) if "a" in on_sky else None
            hint = f" At this black_hole.mass the periods imply {_far(implied)}." if implied else ""
            raise ValueError(
                f"{on_sky[0]} is an angle on the sky, and needs a distance to become a length. "
                f'Set black_hole.distance, such as "8.32 kpc" for the Galactic centre.{hint}'
            )
        self.remarks.append(
            f"at {_far(distance)}, an arcsec is {amount(ARCSEC * distance, 'mpc', 4)}"
        )
        return values | {name: values[name] * distance for name in on_sky}

    def _motion(self) -> Array:
        zeros = np.zeros(len(self.rows.kept))
        return np.array([self.values.get(name, zeros) for name in PHASE_SPACE])

    def _find_hole(self) -> bool:
        """Leaves out the hole's own row, if there is one, and makes the others relative to it."""
        values, rows = self.values, self.rows
        if (row := self._hole_row()) is not None:
            own, mass = rows.place(row), values["mass"][row] if "mass" in values else np.nan
            if mass > 0 and abs(mass / self._hole.mass - 1) > SAME_MASS:
                raise ValueError(
                    f"{own} is the hole's own, with a mass of {mass:.6g} Msun, but black_hole.mass "
                    f"is {self._hole.mass:.6g}. Make them agree, or check the column's unit."
                )
            rows.leave_out(AT_HOLE, np.arange(len(rows.kept)) == row)
            shifts = {name: values[name][row] for name in PHASE_SPACE if name in values}
            shifts = {name: shift for name, shift in shifts.items() if shift and np.isfinite(shift)}
            values |= {name: values[name] - shift for name, shift in shifts.items()}
            moved = ", and the stars are taken relative to it" if shifts else ""
            self.remarks.append(f"{own} is the hole{moved}")
        if self.is_from_motion:
            at_origin = (values["x"] == 0) & (values["y"] == 0)
            rows.leave_out(AT_HOLE, at_origin & (values.get("z", 0) == 0))
        return row is not None

    def _hole_row(self) -> int | None:
        """That of a body which has no orbit or is at the centre, and the hole's mass or name."""
        values, names = self.values, self.listed.names
        if names is not None:
            likely = np.flatnonzero(np.isin(names.astype("U1"), list("SsMmBbHhCc")))
            for row in likely.tolist():
                if HOLE_NAMES.fullmatch(names[row]):
                    return row
        if "mass" not in values or len(mass := np.fmax(values["mass"], 0)) < 2:
            return None
        row = int(mass.argmax())
        is_heavy = mass[row] >= HEAVY * self._hole.mass
        if not (is_heavy or mass[row] > mass.sum() / 2):
            return None
        if not self.is_from_motion:
            size = values[self.listed.orbit[0]][row]
            has_orbit = np.isfinite(size) and size != 0
            return row if not has_orbit and (is_heavy or mass[row] > 10 * np.median(mass)) else None
        if is_heavy:
            return row
        # Lighter than the job's hole, it may be a companion; but not if the stars go round it.
        motion = self._motion()
        offsets = (motion - motion[:, [row]])[:, np.isfinite(motion.sum(axis=0))]
        is_central = offsets.shape[1] > 10 and all(
            np.linalg.norm(np.median(part, axis=1)) < CENTRAL * np.median(np.sqrt(dot(part, part)))
            for part in (offsets[:3], offsets[3:])
        )
        return row if is_central else None

    def _require_light(self) -> None:
        if "mass" in self.values:
            problem = (
                "this star is about as heavy as the hole. List the stars and at most one hole, and "
                "check the unit of mass and black_hole.mass."
            )
            self.rows.require(~(self.values["mass"] >= HEAVY * self._hole.mass), problem)

    def _find_orbits(self) -> dict[str, tuple[Array, Array]]:
        """Returns L and I by each further set of columns that gives them, named by its first."""
        values, found = self.values, {}
        self.normals = self.vectors = None
        with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
            if "a" in self.listed.orbit:
                found["a"] = actions_from_elements(values["a"], values["e"], self.GM)
            if "x" in values:
                motion = self._motion()
                I, self.normals, self.vectors = orbits_from_motion(motion[:3], motion[3:], self.GM)
                found["x"] = np.sqrt(dot(self.normals, self.normals)), I
                self.normals /= found["x"][0]
            if "L" in values:
                L = values["L"]
                I = np.maximum(values["I"], abs(L)) if "I" in values else abs(L) + values["Jr"]
                found["L"] = L, I
            if "argument" in values or {"inclination", "node"} <= values.keys():
                zeros = np.zeros(len(self.rows.kept))
                angles = values.get("inclination", zeros), values.get("node", zeros)
                self.normals = normals_from_angles(*angles)
            self.L, self.I = found.pop(self.listed.orbit[0])
            if "argument" in values:
                self.vectors = self.e * pericentres_from_angles(*angles, values["argument"])
        return found

    def _check_centre(self, has_hole: bool) -> None:
        if not self.is_from_motion:
            return
        kept = np.flatnonzero(self.rows.kept)
        if np.isnan(self.I[kept]).sum() > len(kept) / 2:
            self.rows.leave_out("unbound", np.isnan(self.I))
            raise ValueError(". ".join([*self.left_out(), UNITS]))
        if len(kept) > SAMPLE:
            kept = np.random.default_rng(0).choice(kept, SAMPLE, replace=False)
        zeros = np.zeros(len(kept))
        motion = np.array(
            [self.values[n][kept] if n in self.values else zeros for n in PHASE_SPACE]
        )
        found = centring(motion[:3], motion[3:], self.GM)
        advice = "Subtract the hole's position and velocity, or list it too, with its mass"
        if found.offset and not has_hole:
            raise ValueError(
                f"the stars are not centred on the hole: the origin is some {found.offset:.2g} mpc "
                f"from the point that they go round, which makes every e wrong. {advice}."
            )
        if found.is_doubtful:
            self._notes.append(
                "the stars may not be centred on the hole, or their frame moves; or else they are "
                f"bunched in phase on their orbits{'' if has_hole else f'. {advice}'}"
            )


def _far(distance: float) -> str:
    unit, size = ("Mpc", 1e9) if distance >= 1e9 else ("kpc", 1e6)
    return f"{distance / size:.3g} {unit}"
