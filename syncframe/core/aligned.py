"""Arrays for vector code, in which no vector straddles two cache lines."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray


def zeros(*shape: int) -> NDArray[np.float64]:
    room = np.zeros((size := math.prod(shape)) + 8)
    return room[-room.ctypes.data % 64 // 8 :][:size].reshape(shape)
