"""A priority queue of nodes. Unlike `heapq`, it allocates nothing and can lower a node's key."""

from typing import NamedTuple

import numpy as np

from mcsim.arrays import Floats, Ints
from mcsim.kernels import lean_kernel


class Queue(NamedTuple):
    """A binary heap. Its user keeps the length."""

    node: Ints
    key: Floats
    place: Ints  # by node; negative once it has been popped


def new_queue(nodes: int) -> Queue:
    return Queue(np.empty(nodes, np.int64), np.empty(nodes), np.empty(nodes, np.int64))


@lean_kernel
def push(queue: Queue, length: int, node: int, key: float, new: bool) -> int:
    """Add a `new` node, or lower the key of one that is queued. Return the length."""
    at = length if new else queue.place[node]
    while at > 0 and queue.key[(at - 1) >> 1] > key:
        _put(queue, at, queue.node[(at - 1) >> 1], queue.key[(at - 1) >> 1])
        at = (at - 1) >> 1
    _put(queue, at, node, key)
    return length + new


@lean_kernel
def pop(queue: Queue, length: int) -> int:
    """Take out the node with the least key."""
    first, last, key, at = queue.node[0], queue.node[length - 1], queue.key[length - 1], 0
    while 2 * at + 2 < length:
        child = 2 * at + 1
        if child + 2 < length and queue.key[child + 1] < queue.key[child]:
            child += 1
        if queue.key[child] >= key:
            break
        _put(queue, at, queue.node[child], queue.key[child])
        at = child
    _put(queue, at, last, key)
    queue.place[first] = -1
    return first


@lean_kernel
def _put(queue: Queue, at: int, node: int, key: float) -> None:
    queue.node[at], queue.key[at], queue.place[node] = node, key, at
