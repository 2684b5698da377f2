"""RK4 over CSR arrays, as one would write it by hand."""

import numba
import numpy as np

jit = numba.njit(fastmath={"contract"})


@jit
def rossler(y, out, starts, drivers, weights, gain, _):
    for i in range(len(y)):
        x, pull = y[i, 0], 0.0
        for edge in range(starts[i], starts[i + 1]):
            pull += weights[edge] * (y[drivers[edge], 0] - x)
        out[i, 0] = -y[i, 1] - y[i, 2] + gain * pull
        out[i, 1] = x + 0.2 * y[i, 1]
        out[i, 2] = 0.2 + y[i, 2] * (x - 5.7)


@jit
def kuramoto(y, out, starts, drivers, weights, gain, omega):
    for i in range(len(y)):
        pull = 0.0
        for edge in range(starts[i], starts[i + 1]):
            pull += weights[edge] * np.sin(y[drivers[edge], 0] - y[i, 0])
        out[i, 0] = omega[i] + gain * pull


@jit
def run(rates, start, dt, steps, *data):
    y, stage, k, total = start.copy(), np.empty_like(start), np.empty_like(start), np.empty_like(start)
    flat_y, flat_stage, flat_k, flat_total = y.ravel(), stage.ravel(), k.ravel(), total.ravel()
    for _ in range(steps):
        rates(y, total, *data)
        for i in range(y.size):
            flat_stage[i] = flat_y[i] + dt / 2 * flat_total[i]
        for h in (dt / 2, dt):
            rates(stage, k, *data)
            for i in range(y.size):
                flat_stage[i] = flat_y[i] + h * flat_k[i]
                flat_total[i] += 2 * flat_k[i]
        rates(stage, k, *data)
        for i in range(y.size):
            flat_y[i] += dt / 6 * (flat_total[i] + flat_k[i])
    return y
