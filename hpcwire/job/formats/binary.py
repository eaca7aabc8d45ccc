"""Tables in FITS, VOTable, HDF5 and numpy's formats. Sizes are checked before data are read."""

import re
import zipfile
from collections.abc import Iterable
from typing import IO, Any

import h5py
import numpy as np
from astropy.io import fits, votable
from astropy.table import Column, Table

from hpcwire.job.columns import Columns, Heading, Wanted, from_arrays


def from_fits(file: IO[bytes], wanted: Wanted) -> Columns:
    with fits.open(file, memmap=False) as units:
        tables = [unit for unit in units if isinstance(unit, fits.BinTableHDU | fits.TableHDU)]
        chosen = _only({f"HDU {units.index(t)}": (t, t.columns.names) for t in tables}, wanted)
        wanted.require_rows(chosen.header["NAXIS2"])
        return from_arrays([Table.read(chosen, unit_parse_strict="silent")], wanted)


def from_votable(file: IO[bytes], wanted: Wanted) -> Columns:
    while block := file.read(2**20):
        if re.search(rb"<STREAM[^>]*href", block):
            raise ValueError("its rows lie in another file; save it with the rows inside")
    file.seek(0)
    tables = [t.to_table(use_names_over_ids=True) for t in votable.parse(file).iter_tables()]
    chosen = _only({f"table {n}": (t, t.colnames) for n, t in enumerate(tables, 1)}, wanted)
    return from_arrays([chosen], wanted)


def from_hdf5(file: IO[bytes], wanted: Wanted) -> Columns:
    """A group of datasets, or one compound dataset. The top level is preferred."""
    with h5py.File(file) as root:
        items = {"/": root}
        root.visititems(items.__setitem__)
        found = {path: (item, _hdf5_names(item)) for path, item in items.items()}
        chosen = root if _among(found["/"][1], wanted) else _only(found, wanted)
        if isinstance(chosen, h5py.Dataset):
            _require_size(chosen.size, chosen.nbytes, wanted)
            return from_arrays([Table.read(root, path=chosen.name, format="hdf5")], wanted)
        arrays = {}
        for name in _among(_hdf5_names(chosen), wanted):
            dataset = chosen[name]
            _require_size(dataset.size, dataset.nbytes, wanted)
            unit = dataset.attrs.get("units", dataset.attrs.get("unit", ""))
            unit = unit.decode() if isinstance(unit, bytes) else str(unit)
            arrays[name] = Column(dataset[...], unit=unit or None, copy=False)
        return from_arrays([arrays], wanted)


def _hdf5_names(item: Any) -> list[str]:
    if isinstance(item, h5py.Group):
        return [name for name in item if isinstance(item.get(name), h5py.Dataset)]
    return list(item.dtype.names or ())


def from_npz(file: IO[bytes], wanted: Wanted) -> Columns:
    with zipfile.ZipFile(file) as archive:
        members = {name.removesuffix(".npy"): name for name in archive.namelist()}
        if any(name == member for name, member in members.items()):
            raise ValueError("is a zip archive or a workbook. Unpack it, or save the table as CSV.")
        if len(members) == 1:
            return from_npy(archive.open(archive.namelist()[0]), wanted)
        wanted.places([Heading.from_text(name) for name in members])
        names = _among(members, wanted)
        return from_arrays([{n: _array(archive.open(members[n]), wanted) for n in names}], wanted)


def from_npy(file: IO[bytes], wanted: Wanted) -> Columns:
    array = _array(file, wanted)
    if not array.dtype.names:
        raise wanted.absent("it is a bare numpy array; save the columns by name, with numpy.savez")
    return from_arrays([{name: array[name] for name in array.dtype.names}], wanted)


def _array(file: IO[bytes], wanted: Wanted) -> Any:
    npy = np.lib.format
    old = npy.read_magic(file) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(file)
    if dtype.hasobject:
        raise ValueError("holds Python objects, which are not safe to load; save plain arrays")
    size = int(np.prod(shape, dtype=float))
    _require_size(size, size * dtype.itemsize, wanted)
    file.seek(0)
    return npy.read_array(file, allow_pickle=False)


def _require_size(rows: int, size: int, wanted: Wanted) -> None:
    wanted.require_rows(rows)
    wanted.require_bytes(size)


def _among(names: Iterable[str], wanted: Wanted) -> list[str]:
    """Those of these headings that are wanted."""
    headings = {name: Heading.from_text(name) for name in names}
    taken = {name.lower() for name in wanted.names_in(list(headings.values()))}
    return [name for name, heading in headings.items() if heading.name in taken]


def _only(tables: dict[str, tuple[Any, list[str]]], wanted: Wanted) -> Any:
    """Of a file's tables, each with its headings, the one that has the columns."""
    fitting = [place for place, (_, names) in tables.items() if _among(names, wanted)]
    if len(fitting) > 1:
        raise ValueError(f"both {fitting[0]} and {fitting[1]} have the columns; keep one of them")
    if not fitting:
        names = [name for _, names in tables.values() for name in names]
        raise wanted.absent(f"it has {', '.join(names[:20]) or 'no table'}")
    return tables[fitting[0]][0]
