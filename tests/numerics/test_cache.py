import resource

import numba
import pytest

from hpcwire.numerics.compiled import compiled


def double(x):
    return 2 * x


@pytest.fixture(autouse=True)
def _own_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))


def is_cached(x=21):
    kernel = compiled(double)
    assert kernel(x) == 2 * x
    return bool(kernel.stats.cache_hits)


def flipped(data):
    place = data.index(b"\x7fELF") + 100 if b"\x7fELF" in data else 20
    return data[:place] + bytes([data[place] ^ 1]) + data[place + 1 :]


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize("spoil", [lambda data: data[:40], flipped], ids=["cut", "flipped"])
def test_a_spoilt_file_is_a_miss_and_is_mended(tmp_path, pattern, spoil):
    assert [is_cached(), is_cached()] == [False, True]
    [path] = tmp_path.rglob(pattern)
    path.write_bytes(spoil(path.read_bytes()))
    assert [is_cached(), is_cached()] == [False, True]


def test_code_that_was_saved_under_another_key_is_not_used(tmp_path):
    is_cached(1), is_cached(1.25)
    for_integers, for_floats = sorted(tmp_path.rglob("*.nbc"))
    for_floats.write_bytes(for_integers.read_bytes())
    assert not is_cached(1.25)


def test_a_cache_with_no_room_is_done_without(tmp_path):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, limits[1]))
    try:
        found = [is_cached(), is_cached()]
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert found == [False, False]
