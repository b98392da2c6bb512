import pickle

from numba import njit

from mcsim.kernels import kernel


@kernel
def multiple(x, times):
    return x * times


def test_constants_share_one_compiled_callee():
    assert njit(lambda x: multiple(x, 2) + multiple(x, 3) + multiple(x, times=5))(1.5) == 15
    assert len(multiple.callee.signatures) == 1
    assert multiple(1.5, 2) == 3


def test_a_kernel_is_pickled_by_its_name():
    assert pickle.loads(pickle.dumps(multiple)) is multiple
    assert len(pickle.dumps(multiple)) < 100
