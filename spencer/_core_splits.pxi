# The calls that fit columns and split rows. csrc/split/ describes these structs.

from libc.stdint cimport int32_t, uint8_t


cdef extern from "split.h" nogil:
    enum:
        MOST_BINS, MOST_POINTS, SAMPLED_ROWS
        IS_COUNTED, IS_LONE, IS_CLASS, IS_STRATUM, IS_APART
        TIER_PROMISED_SIZES, TIER_TOTALS, TIER_SIZES

    ctypedef struct number_column:
        const double *values
        int64_t stride
    ctypedef struct class_column:
        const int32_t *codes
        int32_t first
    ctypedef struct column_extent:
        pass
    ctypedef struct column_shape:
        pass
    ctypedef struct shape_aim:
        int64_t columns
        double rows, smallest
        int32_t bins
    ctypedef struct split_columns:
        int64_t rows, units
        int32_t number_count, bins, class_count, features, dimensions, strata
        const number_column *numbers
        const column_shape *shapes
        const double *mean_weights
        const double *square_weights
        const double *ladder_weights
        const class_column *classes
        const int64_t *starts
        const int32_t *entries
        const float *amounts
        const double *feature_weights
        const uint8_t *traits
        const double *factors
        const float *points
        const int32_t *stratum
        const int32_t *unit
        const double *row_masses
    ctypedef struct split_request:
        int32_t groups, size_tier
        const double *sizes
        const double *shares
        double slack, settling
        bint is_unbiased
        const double *chances
        const int32_t *fixed
        int64_t coins, draws
        double *largest_gap
        const int32_t *start
        const double *others
        double *sums

    int32_t spencer_bins_for(double)
    void spencer_fit_shape(
        const double *, int64_t, column_extent, const shape_aim *, column_shape *)
    int64_t spencer_sums_per_group(const split_columns *)
    spencer_status spencer_survey_call(
        const number_column *, int64_t, int64_t, const spencer_settings *, column_extent *,
        double *)
    spencer_status spencer_split_call(
        const split_columns *, const split_request *, const spencer_settings *, int32_t *)


COUNTED, LONE, CLASS, STRATUM, APART = IS_COUNTED, IS_LONE, IS_CLASS, IS_STRATUM, IS_APART
EXACT_POINTS = MOST_POINTS
SIZE_TIERS = {None: 0, "counts": TIER_PROMISED_SIZES, "totals": TIER_TOTALS, "shares": TIER_SIZES}
SHAPE = np.dtype(  # the layout of column_shape
    [(name, "f8") for name in "base clip tail_span typical mean mean_square deviation".split()]
    + [("cuts", "f8", MOST_BINS), ("heights", "f4", MOST_BINS)]
)


cdef const void *keep(list kept, array, dtype) except? NULL:
    """The address of an array as that type, or null for None. `kept` keeps it alive."""
    if array is None:
        return NULL
    array = np.ascontiguousarray(array, dtype)
    kept.append(array)
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_SIMPLE)
    cdef const void *start = view.buf
    PyBuffer_Release(&view)
    return start


cdef const number_column *number_columns(list kept, numbers, int64_t rows) except? NULL:
    """Each must be an aligned vector of doubles, with any stride."""
    cdef const double[:] values
    cdef number_column *columns = <number_column *>keep(
        kept, np.empty(len(numbers) * sizeof(number_column), np.uint8), np.uint8)
    cdef Py_ssize_t j
    for j, values in enumerate(numbers):
        assert values.shape[0] == rows
        if rows:
            columns[j].values = &values[0]
            columns[j].stride = values.strides[0] // <Py_ssize_t>sizeof(double)
    return columns


def survey(numbers, int64_t rows, threads):
    """For each column: its least and greatest finite value and their count; and a sorted sample."""
    call, kept = [lambda *_: False], []  # so that Ctrl-C is seen
    cdef spencer_settings settings = settings_of(SPENCER_METHOD_AUTO, 1, np.inf, 0, threads, call)
    cdef int64_t count = len(numbers)
    extents, samples = np.empty((count, 3)), np.empty((count, min(rows, SAMPLED_ROWS)))
    cdef const number_column *columns = number_columns(kept, numbers, rows)
    cdef column_extent *ends = <column_extent *>keep(kept, extents, np.float64)
    cdef double *sampled = <double *>keep(kept, samples, np.float64)
    cdef spencer_status status
    with nogil:
        status = spencer_survey_call(columns, count, rows, &settings, ends, sampled)
    check(status, call)
    samples.sort(axis=1)
    return extents, samples


def bins_for(largest_group):
    return spencer_bins_for(largest_group)


def fit_shapes(samples, extents, rows, smallest_group, bins):
    kept, shapes = [], np.empty(len(samples), SHAPE)
    cdef int64_t j, length = samples.shape[1]
    cdef shape_aim aim = shape_aim(
        columns=len(samples), rows=rows, smallest=smallest_group, bins=bins)
    cdef const double *sampled = <const double *>keep(kept, samples, np.float64)
    cdef const column_extent *ends = <const column_extent *>keep(kept, extents, np.float64)
    cdef column_shape *out = <column_shape *>keep(kept, shapes.view(np.uint8), np.uint8)
    for j in range(aim.columns):
        PyErr_CheckSignals()
        spencer_fit_shape(sampled + j * length, length, ends[j], &aim, out + j)
    return shapes


cdef split_columns columns_of(list kept, encoded) except *:
    cdef split_columns columns
    memset(&columns, 0, sizeof(columns))
    columns.rows, columns.bins = encoded.rows, encoded.bins
    columns.number_count = len(encoded.numbers)
    columns.numbers = number_columns(kept, encoded.numbers, columns.rows)
    columns.shapes = <const column_shape *>keep(kept, encoded.shapes.view(np.uint8), np.uint8)
    columns.mean_weights = <const double *>keep(kept, encoded.number_weights.T, np.float64)
    columns.square_weights = columns.mean_weights + columns.number_count
    columns.ladder_weights = columns.square_weights + columns.number_count
    columns.class_count, columns.features = len(encoded.codes), len(encoded.traits)
    cdef class_column *classes = <class_column *>keep(
        kept, np.empty(columns.class_count * sizeof(class_column), np.uint8), np.uint8)
    cdef Py_ssize_t j
    for j, (codes, first) in enumerate(encoded.codes):
        assert len(codes) == columns.rows
        classes[j].codes, classes[j].first = <const int32_t *>keep(kept, codes, np.int32), first
    columns.classes = classes
    starts, entries, amounts = encoded.by_rows()
    columns.starts = <const int64_t *>keep(kept, starts, np.int64)
    columns.entries = <const int32_t *>keep(kept, entries, np.int32)
    columns.amounts = <const float *>keep(kept, amounts, np.float32)
    columns.feature_weights = <const double *>keep(kept, encoded.feature_weights, np.float64)
    columns.traits = <const uint8_t *>keep(kept, encoded.traits, np.uint8)
    columns.factors = <const double *>keep(kept, encoded.factors, np.float64)
    columns.points = <const float *>keep(kept, encoded.points, np.float32)
    columns.dimensions = 0 if encoded.points is None else encoded.points.shape[1]
    columns.stratum = <const int32_t *>keep(kept, encoded.strata, np.int32)
    columns.strata = 0 if encoded.strata is None else encoded.strata.max(initial=0) + 1
    columns.unit = <const int32_t *>keep(kept, encoded.units, np.int32)
    columns.units = 0 if encoded.units is None else encoded.units.max() + 1
    columns.row_masses = <const double *>keep(kept, encoded.masses, np.float64)
    return columns


def split(encoded, wanted, draws, effort, time_limit, seed, threads, progress):
    """Returns the groups, draws by rows; and if `wanted` asks for them, each group's sums."""
    call, kept = [progress], []
    cdef spencer_settings settings = settings_of(
        SPENCER_METHOD_AUTO, effort, time_limit, seed, threads, call)
    cdef split_columns columns = columns_of(kept, encoded)
    cdef split_request request
    memset(&request, 0, sizeof(request))
    request.groups, request.draws, request.coins = len(wanted.sizes), draws, wanted.coins
    request.sizes = <const double *>keep(kept, wanted.sizes, np.float64)
    request.shares = <const double *>keep(kept, wanted.shares, np.float64)
    request.size_tier, request.slack = SIZE_TIERS[wanted.measure], wanted.slack
    request.settling, request.is_unbiased = wanted.settling, wanted.is_unbiased
    request.chances = <const double *>keep(kept, wanted.chances, np.float64)
    request.fixed = <const int32_t *>keep(kept, wanted.fixed, np.int32)
    request.start = <const int32_t *>keep(kept, wanted.start, np.int32)
    request.others = <const double *>keep(kept, wanted.others, np.float64)
    sums = None
    if wanted.with_sums:
        sums = np.zeros((request.groups, spencer_sums_per_group(&columns)))
        request.sums = <double *>keep(kept, sums, np.float64)
    groups = np.zeros((draws, columns.rows), np.int32)
    cdef int32_t *out = <int32_t *>keep(kept, groups, np.int32)
    cdef spencer_status status
    with nogil:
        status = spencer_split_call(&columns, &request, &settings, out)
    check(status, call)
    return groups, sums
