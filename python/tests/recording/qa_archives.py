# SPDX-License-Identifier: GPL-3.0-or-later
import gzip
import io
import lzma
import tarfile
import tracemalloc
import zipfile
from contextlib import nullcontext

import numpy as np
import pytest
import sigmf
from gnuradio.friqir import InputError
from gnuradio.friqir.recording import Recording
from gnuradio.friqir.recording.datasets import CompressedDataset

from friqir_qa import reference

KINDS = [".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip"]
META = ("x/x.sigmf-meta", b'{"global": {"core:datatype": "cf32_le"}}')
DATA = ("x/x.sigmf-data", np.array([1j, 2], "<c8").tobytes())


def pack(path, members):
    """A member whose content is None is a link."""
    if path.suffix == ".zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for name, content in members:
                link = zipfile.ZipInfo(name)
                link.external_attr = 0o120777 << 16
                archive.writestr(link if content is None else name, content or b"")
        return path
    modes = {".gz": ("w:gz", {"compresslevel": 1}), ".xz": ("w:xz", {"preset": 0})}
    mode, options = modes.get(path.suffix, ("w", {}))
    with tarfile.open(path, mode, **options) as archive:
        for name, content in members:
            info = tarfile.TarInfo(name)
            info.size = len(content or b"")
            if content is None:
                info.type, info.linkname = tarfile.SYMTYPE, "../elsewhere"
            archive.addfile(info, io.BytesIO(content or b""))
    return path


@pytest.fixture(params=KINDS)
def path(request, tmp_path):
    return tmp_path / f"packed{request.param}"


def test_it_reads_what_the_library_packs(path, rng):
    if path.suffix != ".sigmf" and not hasattr(sigmf, "SIGMF_COMPRESSED_EXTS"):
        pytest.skip("this release of sigmf does not compress")
    samples, data = reference.gaussian(rng, 150_000).astype("<c8"), path.with_name("x.sigmf-data")
    samples.tofile(data)
    fields = {"core:datatype": "cf32_le", "core:sample_rate": 2e6}
    sigmf.SigMFFile(data_file=data, global_info=fields).archive(str(path))
    data.unlink()
    recording = Recording(path.with_name("packed"))
    for span in slice(140_000, None), slice(3, 9), slice(131_000, 132_000), slice(None):
        np.testing.assert_array_equal(recording[span], samples[span])
    assert (recording.metadata.sample_rate, recording.checksum_matches()) == (2e6, True)
    assert recording.paths == tuple(path.parent.iterdir()) == (path,)


def test_other_files_are_passed_over(path):
    others = [("x/._x.sigmf-meta", b"\0"), ("../x.sigmf-data", bytes(8)), ("x/link", None)]
    assert Recording(pack(path, [META, *others, DATA]))[:].tolist() == [1j, 2]


@pytest.mark.filterwarnings("ignore:Duplicate name")
@pytest.mark.parametrize(
    ("members", "message"),
    [
        ([DATA], "holds no .sigmf-meta"),
        ([META], "does not hold 'x.sigmf-data'"),
        ([META, DATA, ("y/y.sigmf-meta", META[1])], "2 recordings"),
        ([META, DATA, DATA], "twice"),
        ([META, (DATA[0], None)], "link"),
        ([(META[0], None), DATA], "link"),
        ([(META[0], META[1] + b" " * 2**24), DATA], "16 MiB"),
        ([(f"{n:0500}", b"") for n in range(2100)], "far too long"),
    ],
)
def test_what_is_missing_ambiguous_or_huge_is_refused(path, members, message):
    with pytest.raises(InputError, match=f"{path.name}: .*{message}"):
        Recording(pack(path, members))


def test_damage_shows_on_opening(path, rng):
    whole = pack(path, [META, (DATA[0], rng.bytes(80_000))]).read_bytes()
    flipped = whole[:40_000] + bytes([whole[40_000] ^ 1]) + whole[40_001:]
    for damaged in [whole[:40_000], *[flipped] * (path.suffix != ".sigmf")]:
        path.write_bytes(damaged)
        with pytest.raises(InputError, match="damaged or cut off"):
            Recording(path)


@pytest.mark.parametrize(
    ("kind", "size", "message"),
    [(tarfile.XHDTYPE, 2**40, "far too long"), (tarfile.REGTYPE, -512, "damaged")],
)
def test_a_forged_size_is_refused(tmp_path, kind, size, message):
    info = tarfile.TarInfo("x")
    info.type, info.size = kind, size
    (tmp_path / "x.sigmf.gz").write_bytes(
        gzip.compress(info.tobuf(tarfile.GNU_FORMAT) + bytes(2**20))
    )
    with pytest.raises(InputError, match=message):
        Recording(tmp_path / "x.sigmf.gz")


def test_an_xz_dictionary_is_limited(tmp_path):
    filters = [{"id": lzma.FILTER_LZMA2, "preset": 0, "dict_size": 2**27 + 2**26}]
    (tmp_path / "x.sigmf.xz").write_bytes(lzma.compress(b"x", filters=filters))
    with pytest.raises(InputError, match="dictionary"):
        Recording(tmp_path / "x.sigmf.xz")


def test_memory_does_not_follow_the_length(path):
    pack(path, [(DATA[0], bytes(2**26)), META])
    tracemalloc.start()
    try:
        recording = Recording(path)
        count = sum(len(recording[at : at + 2**16]) for at in range(0, 2**23, 2**16))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert count == 2**23
    assert peak < 2**25


def test_steps_back_do_not_start_again_unless_they_are_long():
    stored, openings = np.arange(2**24, dtype="<u4").tobytes(), []

    def opener():
        openings.append(io.BytesIO(stored))
        return nullcontext(openings[-1])

    dataset, count = CompressedDataset(opener, len(stored)), 9 * 2**20 + 4
    dataset.expect(count)
    for first in range(0, len(stored), count):
        for start in first, first + count // 2, first + count:  # as a search for the delay reads
            assert dataset.read(start, count) == stored[start : start + count]
    assert len(openings) == 1
    assert (dataset.read(4, 8), len(openings)) == (stored[4:12], 2)


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
