# The C core's random numbers.

from libc.stdint cimport int64_t, uint64_t


cdef extern from "runtime/random.h" nogil:
    ctypedef struct spencer_random:
        uint64_t state
    int64_t random_below(spencer_random *random, int64_t limit)
    double random_uniform(spencer_random *random)
