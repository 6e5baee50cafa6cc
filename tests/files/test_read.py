"""Matrix Market, NumPy, hMETIS and set files, and what all formats share."""

import bz2
import decimal
import gzip
import io
import lzma
import zipfile

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp

import spencer
from spencer._files import _matrix_market, _source, read

REAL = "%%MatrixMarket matrix coordinate real general\n"
INTEGER = REAL.replace("real", "integer")
ARRAY = REAL.replace("coordinate", "array")
SYMMETRIC = REAL.replace("general", "symmetric")
SAMPLES = {
    "a.mtx": REAL + "% café\n2 3 4\n1 1 1\n1 3 1\n2 2 1\n2 3 1\n",
    "a.hgr": "% café\n2 3\n1 3\n2 3\n",
    "a.dat": "1 3\n2 3\n",
    "a.sets": "ann zoë\nbob zoë\n",
    "a.csv": ",ann,bob,zoë\nr,1,0,1\ns,0,1,1\n",
    "a.tsv": "1\t0\t1\n0\t1\t1\n",
}
SAVED = {
    "plain": str.encode,
    "utf-8 mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "cp1252": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "no last line end": lambda text: text.rstrip().encode(),
    "empty lines": lambda text: text.replace("\n", " \n \n\n").encode(),
    "no-break spaces": lambda text: text.replace(" ", "\xa0").encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode()),
}


def load(name, content, **options):
    stream = io.BytesIO(content.encode() if isinstance(content, str) else content)
    stream.name = name
    return read(stream, **options)


def dense(A):
    return A.toarray() if sp.issparse(A) else A


def saved(save, *values, **named):
    stream = io.BytesIO()
    save(stream, *values, **named)
    return stream.getvalue()


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize("large", [1, 10**6])
def test_ways_of_saving_give_one_matrix(name, large, tmp_path, monkeypatch):
    monkeypatch.setattr(_source, "_LARGE_FILE", large)
    for way, save in SAVED.items():
        path = tmp_path / name.upper()
        path.write_bytes(save(SAMPLES[name]))
        assert dense(read(path)).tolist() == [[1, 0, 1], [0, 1, 1]], way


@pytest.mark.filterwarnings("ignore:The default value for `spmatrix`")
def test_public_matrix_market_files_agree_with_scipy(public_data):
    paths = [path for path in public_data.rglob("*.mtx*") if "complex" not in path.name]
    assert len(paths) > 10
    for path in paths:
        ours = sp.csr_array(read(path))
        try:
            theirs = sp.csr_array(scipy.io.mmread(path))
        except ValueError:
            theirs = sp.csr_array(scipy.io.mmread(path.with_name("nist_ex1.mtx")))
        assert ours.shape == theirs.shape and (ours != theirs).nnz == 0, path


@pytest.mark.parametrize(
    ("name", "shape"),
    [
        ("ibm01.hgr", (14111, 12752)),
        ("contracted_ibm01.hgr", (3078, 640)),
        ("chess.dat", (3196, 75)),
    ],
)
def test_public_set_systems(public_data, name, shape):
    A, lines = read(public_data / name), (public_data / name).read_text().splitlines()
    assert A.shape == shape
    for row, line in zip(sp.lil_array(A).rows, lines[name.endswith("hgr") :], strict=False):
        assert set(row) == {int(word) - 1 for word in line.split()["contracted" in name :]}


@pytest.mark.parametrize("seed", range(48))
def test_matrix_market_round_trip(seed, monkeypatch):
    monkeypatch.setattr(_matrix_market, "CHUNK_BYTES", 40)
    rng = np.random.default_rng(seed)
    symmetry = ("general", "symmetric", "skew-symmetric")[seed % 3]
    shape = rng.integers(1, 9, 2) if symmetry == "general" else [rng.integers(2, 9)] * 2
    A = rng.standard_normal(shape) * 10.0 ** rng.integers(-300, 300, shape)
    A = (A if seed % 2 else rng.integers(-(2**60), 2**60, shape)) * (rng.random(shape) < 0.6)
    A = {"general": lambda: A, "symmetric": lambda: A + A.T}.get(symmetry, lambda: A - A.T)()
    stored = sp.coo_array(A) if seed % 4 < 2 else A
    text = saved(scipy.io.mmwrite, stored, symmetry=symmetry, precision=17 if seed % 2 else None)
    for spaced in (text, text.replace(b"\n", b"\n\n% note\r\n")):
        assert dense(load("a.mtx", spaced)).tolist() == A.tolist()


def test_reals_are_rounded_as_python_rounds_them():
    rng = np.random.default_rng(0)
    doubles = rng.integers(0, 0x7FE << 52, 20_000).view(np.float64).tolist()
    words = [f"{x:.{rng.integers(25)}e}" for x in doubles] + [f"{-x}" for x in doubles]
    with decimal.localcontext(prec=800):
        for x in doubles[:3000] + rng.random(3000).tolist():
            halfway = (decimal.Decimal(x) + decimal.Decimal(np.nextafter(x, np.inf))) / 2
            words += [f"{halfway:.{digits}e}" for digits in (17, 18, 19, 30, 780)]
    words += [f"{2**k + d}" for k in range(1, 70) for d in (-1, 0, 1)]
    words += [
        "5e-324",
        "1e-400",
        ".5",
        "5.",
        "+1D2",
        "0e999",
        "9" * 19 + "e289",
        "0." + "0" * 30 + "1",
    ]
    A = load("a.mtx", f"{ARRAY}1 {len(words)}\n" + "\n".join(words))
    assert A[0].tolist() == [float(word.replace("D", "e")) for word in words]


@pytest.mark.parametrize("seed", range(16))
def test_set_systems_round_trip(seed):
    rng = np.random.default_rng(seed)
    sets = [rng.integers(1, 30, rng.integers(1, 9)).tolist() for _ in range(rng.integers(1, 20))]
    code, mark = (0, 1, 10, 11)[seed % 4], (" ", ",", "\t", "; ")[seed % 4]
    edges = [" ".join(map(str, [7] * (code % 10) + members)) for members in sets]
    text = "\n".join([f"{len(sets)} 30 {code}", *edges, *["4"] * 30 * (code >= 10)])
    assert load("a.hgr", text).toarray().tolist() == [[j in s for j in range(1, 31)] for s in sets]
    if seed >= 8:
        sets = [[f"n{j}" if mark == " " else f"n{j}é" for j in members] for members in sets]
    text = "\n".join(mark.join(map(str, members)) for members in sets)
    A, _, names = load("a.sets", text, return_names=True)
    expected, elements = spencer.incidence(sets)
    assert names == list(map(str, elements))
    assert A.toarray().tolist() == expected.toarray().tolist()


@pytest.mark.parametrize(
    ("text", "elements"),
    [
        ("whole milk, bread\nbread\n", ["bread", "whole milk"]),
        ('"New York" Rome\n# a comment\nRome\n', ["New York", "Rome"]),
        ("#b #a\n#a\n", ["#a", "#b"]),
        ("{10, 2}\n{2, 02, -1}\n", ["-1", "2", "10"]),
        (f"1 {10**30}\n5\n", ["1", "5", str(10**30)]),
        (f"1 {10**17}\n5\n", ["1", "5", str(10**17)]),
    ],
)
def test_elements(text, elements):
    A, _, names = load("a.sets", text, return_names=True)
    assert names == elements and A.shape == (2, len(elements))


@pytest.mark.parametrize("dtype", ["?", "i1", ">i4", "u8", "f2", ">f8"])
def test_numpy_round_trip(dtype):
    A = np.random.default_rng(0).integers(0, 3, (4, 6)).astype(dtype)
    for stored in (A, np.asfortranarray(A)):
        for save in (np.save, np.savez, np.savez_compressed):
            found = load("a", saved(save, stored))
            assert found.dtype == A.dtype and (found == A).all() and found.flags.writeable


@pytest.mark.parametrize("format", ["csr", "csc", "coo", "bsr", "dia"])
def test_sparse_round_trip(format):
    A = np.random.default_rng(0).integers(-1, 2, (4, 6))
    for kind in (sp.coo_array, sp.coo_matrix):
        assert (load("a.npz", saved(sp.save_npz, kind(A).asformat(format))).toarray() == A).all()


def csr_file(**changes):
    parts = {
        "format": "csr",
        "shape": [2, 2],
        "data": [1, 1],
        "indices": [0, 1],
        "indptr": [0, 1, 2],
    }
    return saved(np.savez, **parts | changes)


def workbook(stream):
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("xl/workbook.xml", "")


HUGE_NPY = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
BROKEN = [
    ("a.mtx", "", "empty"),
    ("a.mtx", "2 2 1\n1 1 1\n", "line 1: expected a banner"),
    ("a.mtx", REAL.replace("real", "complex") + "1 1 1\n1 1 1 0\n", "line 1: .*complex"),
    ("a.mtx", REAL, "truncated"),
    ("a.mtx", REAL + "2 2\n", "line 2: expected the numbers"),
    ("a.mtx", REAL + "2 2 2\n1 1 1\n", "line 3: truncated"),
    ("a.mtx", REAL + "2 2 1\n1 1 1\n\n2 2 1\n", "line 5: .*promises 1 entry"),
    ("a.mtx", REAL + "2 2 1\r\n1 1 1,5\r\n", "line 3: '1,5' is not a number"),
    ("a.mtx", REAL + "2 2 1\r1 1 1 0\r", "line 3: expected 'row column value'"),
    ("a.mtx", REAL + "2 2 1\n1 1\n", "line 3: expected"),
    ("a.mtx", REAL + "2 2 1\n0 1 1\n", "line 3: the row is '0'"),
    ("a.mtx", REAL + "2 2 1\n1 4294967297 1\n", "line 3: the column"),
    ("a.mtx", REAL + "2 2 1\n1 1 1e\n", "line 3: '1e' is not a number"),
    ("a.mtx", REAL + "2 2 1\n1 1 1e999\n", "line 3: .*finite"),
    ("a.mtx", REAL + "2 2 1\n1 1 NaN\n", "line 3: .*finite"),
    ("a.mtx", INTEGER + "2 2 1\n1 1 1.5\n", "line 3: .*integer"),
    ("a.mtx", INTEGER + f"2 2 1\n1 1 {2**64 + 1}\n", "line 3: .*64-bit"),
    ("a.mtx", SYMMETRIC + "2 3 0\n", "line 2: .*square"),
    ("a.mtx", SYMMETRIC + "2 2 2\n2 1 5\n1 2 5\n", "line 4: .*mirror"),
    ("a.mtx", REAL.replace("general", "skew-symmetric") + "2 2 1\n1 1 5\n", "line 3: .*diagonal"),
    ("a.mtx", REAL + f"{10**12} 2 0\n", "line 2: .*limit"),
    ("a.mtx", REAL + f"{10**9} {10**9} 1\n1 1 1\n", "line 2: .*too large"),
    ("a.mtx", REAL + f"{10**9} {10**9} {10**17}\n1 1 1\n", "truncated"),
    ("a.mtx", ARRAY + f"{10**9} {10**9}\n1\n", "truncated"),
    ("a.mtx.gz", gzip.compress(SAMPLES["a.mtx"].encode())[:-12], "truncated"),
    ("a.mtx.gz", gzip.compress(b"1")[:-8] + bytes(8), "corrupt"),
    ("a.hgr", "2 3\n1 2\n", "line 2: truncated"),
    ("a.hgr", "1 3\n1 2\n2 3\n", "line 3: the header promises 1 hyperedge"),
    ("a.hgr", "2 3\n1 2\n% note\n0 3\n", "line 4: vertex 0"),
    ("a.hgr", "1 3\n1 x\n", "line 2: 'x'"),
    ("a.hgr", "1 3 7\n1 2\n", "line 1: the format code"),
    ("a.hgr", "1 2 10\n1 2\n1\n1 2\n", "line 4: expected one vertex weight"),
    ("a.hgr", f"1 {10**9}\n1 2\n", "line 1: .*too large"),
    ("a.dat", "0 1 1\n1 0 1\n", "format='csv' or format='sets'"),
    ("a.dat", "0.5 1.5\n2.5 3.5\n", "format='csv' or format='sets'"),
    ("a.sets", "a b\nc d\nx,y z\n", "line 3: .*delimiter=','"),
    ("a.sets", 'a\n"b c\n', "line 2: a quote"),
    ("a.txt", "3 3\n1 2\n2 3\n1 3\n", "format='hgr'"),
    ("a.txt", "1 2\n2 3 4\n", "cannot tell the format"),
    ("a.csv", bytes(range(256)), "neither text"),
    ("a.csv", "1,2\n".encode("utf-16")[:-1], "line 1: not valid utf-16"),
    ("a.xlsx", saved(workbook), "workbook"),
    ("a.npy", saved(np.save, np.array([[{}]])), "pickled"),
    ("a.npy", saved(np.save, np.eye(2) * 1j), "complex"),
    ("a.npy", saved(np.save, np.ones(3)), "two dimensions"),
    ("a.npy", saved(np.save, [[1, np.nan]]), r"\[0, 1\] is NaN"),
    ("a.npy", saved(np.save, np.eye(9))[:-1], "truncated"),
    ("a.npy", saved(np.save, np.empty((0, 10**9))), "too large"),
    ("a.npy", saved(np.lib.format.write_array_header_1_0, HUGE_NPY), "truncated"),
    ("a.npz", saved(np.savez, a=np.eye(2), b=np.eye(2)), "'a', 'b'"),
    ("a.npz", csr_file()[:-30], "not a whole"),
    ("a.npz", csr_file(data=np.array([1, None])), "pickled"),
    ("a.npz", csr_file(indices=[0, 7]), "corrupt"),
    ("a.npz", csr_file(indices=[0, 0.5]), "corrupt"),
    ("a.npz", csr_file(indptr=[0, 9, 0]), "corrupt"),
    ("a.npz", csr_file(shape=[2, 10**9]), "too large"),
]


@pytest.mark.parametrize(("name", "content", "cause"), BROKEN, ids=range(len(BROKEN)))
def test_broken_files_are_named_with_the_cause(name, content, cause):
    with pytest.raises(ValueError, match=f"^{name}.*{cause}"):
        load(name, content)


@pytest.mark.parametrize("name", [*SAMPLES, "a.npy", "a.npz"])
def test_damaged_files_give_a_matrix_or_one_line(name):
    binary = {"a.npy": saved(np.save, np.eye(2)), "a.npz": csr_file()}
    whole, rng = binary.get(name) or SAMPLES[name].encode(), np.random.default_rng(0)
    for _ in range(400):
        data = bytearray(whole)
        for at in rng.integers(len(data), size=rng.integers(1, 4)):
            data[at : at + rng.integers(3)] = rng.choice(
                list(b'019 \n\r\t,;."-e%#x\0\xff'), 1
            ).tolist()
        try:
            A = load(name, bytes(data[: rng.integers(2 * len(data))]))
        except ValueError as error:
            assert str(error).startswith(name) and "\n" not in str(error), data
        else:
            assert A.ndim == 2 and np.isfinite(dense(A)).all(), data


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"format": "xls"}, "format must be one of"),
        ({"encoding": "hex"}, "encoding must be"),
        ({"header": 0}, "header must be"),
        ({"exclude": "age"}, "exclude must be a list"),
        ({"ignore_lines": [0]}, "counted from 1"),
        ({"header": True}, "header does not apply"),
    ],
)
def test_senseless_options(options, cause):
    with pytest.raises(ValueError, match=cause):
        load("a.mtx", SAMPLES["a.mtx"], **options)


def test_text_streams_and_other_code_pages():
    assert read(io.StringIO("1 0.5\n2 3\n")).tolist() == [[1, 0.5], [2, 3]]
    _, _, names = load("a.sets", "да нет".encode("cp1251"), encoding="cp1251", return_names=True)
    assert names == ["да", "нет"]
