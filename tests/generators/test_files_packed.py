"""HDF5, gzip and sparse files, as Octave and the libraries write them."""

import gzip
import subprocess

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse

from generators.files import read_matrix, reader
from testbed.user.octave.process import find_octave

A = np.array([[1, 0, 0.1], [0, -2, 3]])
Z = A + 1j * A[::-1]


def value(path, variable=None):
    stored = read_matrix(path, variable)
    real = stored.real.astype(float) if stored.real.dtype == object else stored.real
    return real if stored.imag is None else real + 1j * stored.imag.astype(real.dtype)


def assert_same(found, expected):
    assert found.dtype == expected.dtype and np.array_equal(found, expected)


@pytest.mark.skipif(not find_octave(), reason="Octave is not installed")
def test_what_octave_writes(tmp_path):
    program = """A = [1 0 0.1; 0 -2 3]; Z = A + 1i * flipud (A); F = single (A); S = sparse (Z); I = eye (2); k = 7;
    E = zeros (0, 2); T = "text"; N = ones (2, 2, 2);
    save -hdf5 all.h5 A Z F S I k E T N; save -zip text.gz Z; save -zip -v7 v7.mat.gz Z"""
    subprocess.run([find_octave(), "--norc", "--eval", program], cwd=tmp_path, capture_output=True, check=True)
    for name, expected in {"A": A, "Z": Z, "F": A.astype("f4"), "S": Z, "I": np.eye(2), "k": np.array([[7.0]])}.items():
        assert_same(value(tmp_path / "all.h5", name), expected)
    for name, cause in {"E": "empty", "T": "of type string", "N": "3 dimensions", None: "several variables"}.items():
        with pytest.raises(ValueError, match=cause):
            read_matrix(tmp_path / "all.h5", name)
    for file in ("text.gz", "v7.mat.gz"):
        assert_same(value(tmp_path / file), Z)


def test_a_file_that_matlab_wrote():
    path = scipy.io.matlab.__path__[0] + "/tests/data/testhdf5_7.4_GLNX86.mat"
    try:
        found = value(path)
    except ValueError as error:
        if "No such file" not in str(error):
            raise
        pytest.skip("this SciPy has no test data")
    assert found.shape == (1, 9) and found[0] == pytest.approx(np.arange(9) * np.pi / 4, rel=2**-52)


def test_matlabs_layouts(tmp_path):
    path, record = tmp_path / "m.mat", np.dtype([("real", "f8"), ("imag", "f8")])
    sparse = scipy.sparse.csc_array(Z)
    with h5py.File(path, "w", userblock_size=512) as file:
        file.create_group("#refs#")
        file["Z"], file["name"] = np.ascontiguousarray(Z.T).view(record), np.uint16([[104], [105]])
        file["S/data"], file["S/ir"], file["S/jc"] = sparse.data.view(record), sparse.indices, sparse.indptr
        file["S"].attrs["MATLAB_sparse"] = 2
        for name, kind in {"Z": "double", "S": "double", "name": "char"}.items():
            file[name].attrs["MATLAB_class"] = np.bytes_(kind)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    assert_same(value(path, "Z"), Z)
    assert_same(value(path, "S"), Z)
    with pytest.raises(ValueError, match="of class char"):
        read_matrix(path, "name")


def test_plain_hdf5_is_not_transposed_and_stays_within_its_file_and_the_limits(tmp_path):
    path = tmp_path / "plain.h5"
    with h5py.File(path, "w") as file:
        file["z"], file["link"] = Z, h5py.ExternalLink("other.h5", "z")
        file.create_dataset("huge", (10**6, 10**6), "f8", chunks=True)
        file.create_dataset("elsewhere", (2, 2), "f8", external=[("other.bin", 0, 32)])
    assert_same(value(path, "z"), Z)
    for name, cause in {"link": "no data of its own", "huge": "past the limit", "elsewhere": "other files"}.items():
        with pytest.raises(ValueError, match=cause):
            read_matrix(path, name)


@pytest.mark.parametrize("layout", ["csr", "csc", "coo", "dia", "bsr"])
def test_save_npz(tmp_path, layout):
    scipy.sparse.save_npz(tmp_path / "s.npz", scipy.sparse.coo_array(Z).asformat(layout))
    assert_same(value(tmp_path / "s.npz"), Z)


def test_a_sparse_matrix_is_refused_by_its_dense_size(tmp_path):
    scipy.sparse.save_npz(tmp_path / "s.npz", scipy.sparse.coo_array((10**6, 10**6)))
    with pytest.raises(ValueError, match="past the limit"):
        read_matrix(tmp_path / "s.npz")


WRITERS = {
    "npy": np.save,
    "npz": np.savez,
    "csv": lambda path, a: np.savetxt(path, a, delimiter=","),
    "mtx": scipy.io.mmwrite,
    "mat": lambda path, a: scipy.io.savemat(path, {"a": a}, format="4"),
    "h5": lambda path, a: h5py.File(path, "w").create_dataset("a", data=a).file.close(),
}


@pytest.mark.parametrize("suffix", WRITERS)
def test_gzip_around_any_format(tmp_path, suffix):
    path, packed = tmp_path / f"a.{suffix}", tmp_path / f"a.{suffix}.gz"
    WRITERS[suffix](path, A)
    packed.write_bytes(gzip.compress(path.read_bytes()))
    assert_same(value(packed), A)
    packed.write_bytes(packed.read_bytes()[:-5])
    with pytest.raises(ValueError, match="truncated or damaged gzip"):
        read_matrix(packed)


def test_the_limit_applies_to_the_unpacked_text(tmp_path, monkeypatch):
    monkeypatch.setattr(reader, "MAX_TEXT_BYTES", 2**20)
    (tmp_path / "a.gz").write_bytes(gzip.compress(b"0 " * 2**21))
    with pytest.raises(ValueError, match="unpacks past the limit of 1 MiB"):
        read_matrix(tmp_path / "a.gz")
