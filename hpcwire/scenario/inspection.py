"""How a table would be read, for `hpcwire inspect`. Nothing is fitted or written."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from hpcwire.errors import InputError
from hpcwire.job.columns import Columns, Wanted, read_columns
from hpcwire.job.df_table import read_samples, wanted_df
from hpcwire.job.formats.headings import Heading
from hpcwire.job.presentation import presenting
from hpcwire.job.profile_table import PROFILE_TABLE, read_profile
from hpcwire.job.read_back import ReadBack, describe
from hpcwire.job.reading import dotted_key
from hpcwire.job.schema import Job, with_settings
from hpcwire.job.star_columns import CATALOGUE
from hpcwire.physics.nucleus.constants import G
from hpcwire.pipeline.answers import Caution
from hpcwire.scenario.catalogue import Catalogue
from hpcwire.scenario.observed import observed_stars
from hpcwire.scenario.stars import Stars, listed_stars

Show = Callable[[ReadBack], None]


def inspect_table(path: Path, settings: Mapping[str, Any], say: Callable[[str], None]) -> list[str]:
    """Says what was understood, even of a table that is then refused. Returns the warnings."""
    key = _key_for(path, {dotted_key(name): value for name, value in settings.items()})
    # A profile is read alone, without the cusp's other keys.
    job = Job(**with_settings({}, settings if key == "cusp.file" else {**settings, key: path}))

    def show(found: ReadBack) -> None:
        say(describe(key, replace(found, source=str(path)).entry()))

    with presenting(job) as shown:
        return [shown.with_centre(str(note)) for note in _read(job, key, path, show)]


def _read(job: Job, key: str, path: Path, show: Show) -> list[Caution]:
    if key == "cusp.file":
        points = read_profile(path, job.black_hole.distance, normalised=True)
        show(points.read_back)
        return list(points.notes)
    if key != "disc.file":
        return _as_stars(job, key.partition(".")[0], show)
    GM, disc = G * job.black_hole.mass, job.disc
    samples = read_samples(path, GM, normalise=disc.normalise, chosen=disc.columns)
    show(samples.read_back)
    return list(samples.notes)


def _key_for(path: Path, settings: Mapping[str, Any]) -> str:
    """The job's key that the table would be given as."""
    if any(name.partition(".")[0] == "sphere" for name in settings):
        return "sphere.catalogue"
    if "disc.model" in settings:
        return "disc.file" if settings["disc.model"] == "table" else "disc.catalogue"
    if "disc.columns.f" in settings or "disc.normalise" in settings:
        return "disc.file"
    if df := _read_as(wanted_df(None), path):
        # Among the other columns of a catalogue, f is the true anomaly.
        is_anomaly = df.taken["F"].heading.typed == "f" and df.unused
        return "disc.catalogue" if is_anomaly else "disc.file"
    if profile := _read_as(PROFILE_TABLE, path):
        has_orbits = CATALOGUE.names_in([Heading.from_text(text) for text in profile.unused])
        return "disc.catalogue" if has_orbits else "cusp.file"
    return "disc.catalogue"


def _read_as(wanted: Wanted, path: Path) -> Columns | None:
    try:
        return read_columns(path, wanted)
    except InputError:
        return None


def _as_stars(job: Job, section: str, show: Show) -> list[Caution]:
    listed = listed_stars(job, section)
    try:
        stars = Stars(job, section, listed)
        observed = observed_stars(job, stars)
    except InputError:
        show(listed[1].read_back)
        raise
    if observed:
        show(observed.read_back)
        return list(observed.notes)
    try:
        notes = list(Catalogue(job, stars).notes)
    except InputError as error:  # they may still do for a cusp
        notes = [*stars.notes(), f"as a disc these stars are refused: {error}"]
    show(stars.read_back())
    return notes
