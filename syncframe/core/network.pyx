"""The rates of a whole network, from the two compiled passes over its slices."""

from cpython.pythread cimport (
    WAIT_LOCK, PyThread_acquire_lock, PyThread_allocate_lock, PyThread_free_lock, PyThread_release_lock,
    PyThread_type_lock,
)
from libc.math cimport M_PI
from libc.stdint cimport int32_t, int64_t, uintptr_t

from .stepper cimport Stepper

import numpy as np

cdef extern from "pythread.h" nogil:
    unsigned long PyThread_start_new_thread(void (*function)(void*) noexcept nogil, void* argument)
    const unsigned long PYTHREAD_INVALID_THREAD_ID

cdef enum:
    MOST_THREADS = 64

cdef double ROUNDER = 1.5 * 2.0 ** 52  # adding it rounds to a whole number

# Slices first, ..., last - 1 of `count` nodes. The row of `features` after the last node's holds the clique's means.
ctypedef void (*pass_t)(
    double t, const double* y, const double* p, double* out, int64_t first, int64_t last, int64_t count, int64_t clique,
    const int32_t* nodes, const double* traits, double* features,
    const int64_t* starts, const int32_t* drivers, const double* weights,
) noexcept nogil

cdef struct Work:
    pass_t function
    double t
    const double* y
    const double* p
    double* out
    int64_t count, clique
    const int32_t* nodes
    const double* traits
    double* features
    const int64_t* starts
    const int32_t* drivers
    const double* weights

cdef struct Share:
    const Work* work
    int64_t first, last
    PyThread_type_lock busy


cdef void do(void* argument) noexcept nogil:
    cdef Share* share = <Share*>argument
    cdef const Work* w = share.work
    w.function(
        w.t, w.y, w.p, w.out, share.first, share.last, w.count, w.clique,
        w.nodes, w.traits, w.features, w.starts, w.drivers, w.weights,
    )
    PyThread_release_lock(share.busy)


cdef class NetworkStepper(Stepper):
    """Its one tally is the peak of the squared distance of any node from the first, with `angles` wrapped.

    `cuts` are the slices at which each thread begins, and then their end. A node's bits do not depend on them.
    """

    cdef pass_t offer, gather
    cdef Work job
    cdef Share shares[MOST_THREADS]
    cdef Py_ssize_t threads, features
    cdef const unsigned char[::1] angles
    cdef object arrays

    def __init__(self, code, size, parameters, tallies, slices, traits, count, clique, features, angles, cuts):
        super().__init__(code, size, parameters, tallies)
        self.offer, self.gather = <pass_t><uintptr_t>code.offer, <pass_t><uintptr_t>code.gather
        self.features, self.angles = features, angles
        self.arrays = slices, traits, (offered := np.zeros((count + 1, features)))
        self.job.count, self.job.clique = count, clique
        self.job.nodes = <const int32_t*><uintptr_t>slices.nodes.ctypes.data
        self.job.starts = <const int64_t*><uintptr_t>slices.starts.ctypes.data
        self.job.drivers = <const int32_t*><uintptr_t>slices.drivers.ctypes.data
        self.job.weights = <const double*><uintptr_t>slices.weights.ctypes.data
        self.job.traits = <const double*><uintptr_t>traits.ctypes.data
        self.job.features = <double*><uintptr_t>offered.ctypes.data
        if len(cuts) > MOST_THREADS + 1:
            raise ValueError("too many threads")
        for first, last in zip(cuts, cuts[1:]):
            self.shares[self.threads] = Share(&self.job, first, last, PyThread_allocate_lock())
            if self.shares[self.threads].busy == NULL:
                raise MemoryError
            PyThread_acquire_lock(self.shares[self.threads].busy, WAIT_LOCK)
            self.threads += 1

    def __dealloc__(self):
        for i in range(self.threads):
            PyThread_release_lock(self.shares[i].busy)
            PyThread_free_lock(self.shares[i].busy)

    cdef void run(self, pass_t function) noexcept nogil:
        """Threads last for one pass. They are used only where that is far longer than it takes to start one."""
        cdef Py_ssize_t i
        self.job.function = function
        for i in range(self.threads - 1, -1, -1):
            if i == 0 or PyThread_start_new_thread(do, &self.shares[i]) == PYTHREAD_INVALID_THREAD_ID:
                do(&self.shares[i])
        for i in range(self.threads):
            PyThread_acquire_lock(self.shares[i].busy, WAIT_LOCK)

    cdef void rates(self, double t, const double* y, double* out) noexcept nogil:
        cdef Py_ssize_t node, i, width = self.features
        cdef double* features = self.job.features
        cdef double total
        self.job.t, self.job.y, self.job.p, self.job.out = t, y, &self.p[0], out
        self.run(self.offer)
        for i in range(width if self.job.clique else 0):
            total = 0
            for node in range(self.job.clique):  # taken from the first node's, so that the mean of equals is exact
                total += features[node * width + i] - features[i]
            features[self.job.count * width + i] = features[i] + total / self.job.clique
        self.run(self.gather)

    cdef void tally_up(self, double t, const double* y) noexcept nogil:
        cdef Py_ssize_t node, i, width = self.angles.shape[0]
        cdef double apart, square, peak = self.running[0]
        for node in range(1, self.job.count):
            square = 0
            for i in range(width):
                apart = y[node * width + i] - y[i]
                if self.angles[i]:
                    apart -= 2 * M_PI * (apart * (0.5 / M_PI) + ROUNDER - ROUNDER)
                square += apart * apart
            peak = square if square > peak else peak
        self.running[0] = peak
