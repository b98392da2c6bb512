import numpy as np

from mcsim.scenarios.reduction import representatives


def test_each_cluster_keeps_its_central_member_and_its_share():
    points = np.array([[100.0], [0], [101], [1], [2], [105], [99], [98]])
    members, shares = representatives(points, 2, seed=1)
    assert points[members, 0].tolist() == [1, 101]  # the centres are 1 and 100.6
    assert shares.tolist() == [3 / 8, 5 / 8]
