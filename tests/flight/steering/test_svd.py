import numpy as np
import pytest

from gyrostat.native import doubles, ffi, lib

SPECTRA = [(3, 2, 1), (1, 1, 1), (2, 2, 1), (2, 1, 1), (2, 1, 0), (1, 1, 0), (1, 0, 0), (0, 0, 0)]
SPECTRA += [(1, 1 - 1e-9, 1e-9), (1, 1e-8, 1e-15), (1, 3e-16, 2e-16)]


def check(matrix):
    svd, columns = ffi.new("gs_svd *"), matrix.shape[1]
    assert lib.gs_svd_compute(svd, doubles(np.ascontiguousarray(matrix)), columns) == lib.GS_STEERING_OK
    sigma, u = np.array(list(svd.sigma)), np.array([list(row) for row in svd.u])
    v = np.array([list(row)[:columns] for row in svd.v])
    expected = np.linalg.svd(matrix, compute_uv=False)
    assert np.abs(sigma - expected).max() <= 1e-14 * expected[0]
    assert np.abs(u.T * sigma @ v - matrix).max() <= 1e-14 * expected[0]
    assert np.abs(u @ u.T - np.eye(3)).max() < 1e-14
    assert np.abs(v @ v.T - np.eye(3)).max() < 1e-14


@pytest.mark.parametrize("spectrum", SPECTRA)
def test_matches_lapack_with_repeated_and_zero_singular_values(spectrum):
    random = np.random.default_rng(0)
    for columns in list(range(3, 17)) * 4:
        left, right = (np.linalg.qr(random.normal(size=(rows, 3)))[0] for rows in (3, columns))
        check(left * spectrum @ right.T)


@pytest.mark.parametrize("size", [1e-300, 1.0, 1e300])
def test_matches_lapack_on_exactly_deficient_matrices_of_any_size(size):
    random = np.random.default_rng(1)
    for _ in range(200):
        check(size * random.integers(-1, 2, (3, random.integers(3, 6))))
