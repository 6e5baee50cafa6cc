/* Kernels on pieces of the caller's matrix: plain loops, shaped so that compilers vectorize them.
 */

static void widen(const void *raw, int32_t type, int64_t step, int count, double factor,
                  double *restrict values) {
#define WIDEN(name, c_type)                                                                        \
    if (type == name && step == 1)                                                                 \
        for (int k = 0; k < count; k++) values[k] = (double)((const c_type *)raw)[k] * factor;     \
    else if (type == name)                                                                         \
        for (int k = 0; k < count; k++)                                                            \
            values[k] = (double)((const c_type *)raw)[k * step] * factor;
    FOR_EACH_TYPE(WIDEN)
#undef WIDEN
}

/* Loops that keep a value for each of so many lanes take whole groups first, which compilers
 * vectorize, and then the rest. */
enum { LANES = 32 };

FORCE_INLINE void survey_group(const double *restrict values, int count, double *restrict low,
                               double *restrict high, double *restrict smallest) {
    for (int k = 0; k < count; k++) {
        double value = values[k], magnitude = value == 0 ? INFINITY : fabs(value);
        low[k] = LESSER(low[k], value);
        high[k] = GREATER(high[k], value);
        smallest[k] = LESSER(smallest[k], magnitude);
    }
}

static spencer_survey survey_values(const double *values, int count, bool check_two_valued) {
    double low[LANES], high[LANES], smallest[LANES];
    int first = 0;
    for (int k = 0; k < LANES; k++) low[k] = smallest[k] = INFINITY, high[k] = -INFINITY;
    for (; first + LANES <= count; first += LANES)
        survey_group(values + first, LANES, low, high, smallest);
    survey_group(values + first, count - first, low, high, smallest);
    spencer_survey survey = {INFINITY, -INFINITY, INFINITY, 0, true, false};
    for (int k = 0; k < LESSER(count, LANES); k++) {
        survey.low = LESSER(low[k], survey.low);
        survey.high = GREATER(high[k], survey.high);
        survey.smallest = LESSER(smallest[k], survey.smallest);
    }
    int64_t nonzeros = 0, finite = 0, at_ends = 0;
    for (int k = 0; k < count; k++) {
        nonzeros += values[k] != 0 ? 1 : 0;
        finite += values[k] - values[k] == 0 ? 1 : 0;
    }
    for (int k = 0; check_two_valued && k < count; k++)
        at_ends += ((values[k] == survey.low) | (values[k] == survey.high)) ? 1 : 0;
    survey.nonzeros = nonzeros;
    survey.finite = finite == count;
    survey.two_valued = at_ends == count;
    return survey;
}

static spencer_survey survey_bytes(const uint8_t *bytes, int count, bool is_signed) {
    const uint8_t bias = is_signed ? 128 : 0; /* puts signed bytes in unsigned order */
    const uint8_t never_negative = is_signed ? 0 : 255;
    uint8_t low = 255, high = 0, below_smallest = 255, strays = 0;
    uint16_t nonzeros = 0;
    for (int k = 0; k < count; k++) {
        uint8_t ordered = bytes[k] ^ bias, negated = (uint8_t)-bytes[k] | never_negative;
        uint8_t below = (uint8_t)(LESSER(bytes[k], negated) - 1); /* zero wraps to the top */
        low = LESSER(low, ordered);
        high = GREATER(high, ordered);
        below_smallest = LESSER(below_smallest, below);
        nonzeros += bytes[k] != 0;
    }
    const uint8_t low_byte = low ^ bias, high_byte = high ^ bias;
    for (int k = 0; k < count; k++) strays |= (bytes[k] != low_byte) & (bytes[k] != high_byte);
    return (spencer_survey){low - bias, high - bias, nonzeros ? below_smallest + 1.0 : INFINITY,
                            nonzeros,   true,        !strays};
}

static bool all_multiples(const double *values, int count, double unit) {
    int64_t strays = 0;
    for (int k = 0; k < count; k++) {
        double multiple = values[k] / unit;
        strays += fabs(multiple - nearest(multiple)) > 0x1p-50 * fabs(multiple) ? 1 : 0;
    }
    return strays == 0;
}

static void narrow(const double *values, int count, double scale, store_kind kind,
                   void *restrict out) {
    /* This is as good as dividing: the scale of floats is a power of two, and whole numbers are
     * rounded. The lift keeps the reciprocal finite. */
    const double lift = scale < 0x1p-1000 ? 0x1p100 : 1, factor = 1 / (scale * lift);
    for (int k = 0; kind == KIND_INT8 && k < count; k++)
        store_value(KIND_INT8, out, k, values[k] * lift * factor);
    for (int k = 0; kind == KIND_INT16 && k < count; k++)
        store_value(KIND_INT16, out, k, values[k] * lift * factor);
    for (int k = 0; kind == KIND_FLOAT && k < count; k++)
        store_value(KIND_FLOAT, out, k, values[k] * lift * factor);
}

static void pack(const double *values, int count, double high, uint8_t *bits) {
    int k = 0;
    for (; k + 8 <= count; k += 8) bits[k / 8] = match_8_doubles(values + k, high);
    for (; k < count; k++) bits[k / 8] |= (uint8_t)((values[k] == high) << k % 8);
}

static void pack_bytes(const uint8_t *bytes, int count, uint8_t high, uint8_t *bits) {
    int k = 0;
    for (; k + 32 <= count; k += 32) {
        uint32_t word = match_32_bytes(bytes + k, high);
        uint8_t parts[4] = {(uint8_t)word, (uint8_t)(word >> 8), (uint8_t)(word >> 16),
                            (uint8_t)(word >> 24)};
        memcpy(bits + k / 8, parts, sizeof parts);
    }
    for (; k < count; k++) bits[k / 8] |= (uint8_t)((bytes[k] == high) << k % 8);
}

static void signed_sum(const double *values, const int8_t *signs, int count, double *sum,
                       double *error) {
    double terms[PIECE], sums[LANES] = {0}, errors[LANES] = {0};
    int k = 0;
    for (int q = 0; q < count; q++) terms[q] = values[q] * signs[q];
    for (; k + LANES <= count; k += LANES)
        for (int q = 0; q < LANES; q++) add_compensated(sums + q, errors + q, terms[k + q]);
    double total = *sum, lost = *error;
    for (int q = 0; q < LESSER(k, LANES); q++) {
        add_compensated(&total, &lost, sums[q]);
        lost += errors[q];
    }
    for (; k < count; k++) add_compensated(&total, &lost, terms[k]);
    *sum = total, *error = lost;
}

static int32_t signed_sum_bytes(const uint8_t *bytes, const int8_t *signs, int count,
                                bool is_signed) {
    int32_t sum = 0;
    if (is_signed)
        for (int k = 0; k < count; k++) sum += (int8_t)bytes[k] * signs[k];
    else
        for (int k = 0; k < count; k++) sum += bytes[k] * signs[k];
    return sum;
}

static void add_values(const double *values, int sign, int count, double *restrict sums,
                       double *restrict errors) {
    for (int k = 0; k < count; k++) add_compensated(sums + k, errors + k, values[k] * sign);
}

static void add_bytes(const uint8_t *bytes, int sign, int count, bool is_signed,
                      double *restrict sums) {
    if (is_signed)
        for (int k = 0; k < count; k++) sums[k] += (int8_t)bytes[k] * sign;
    else
        for (int k = 0; k < count; k++) sums[k] += bytes[k] * sign;
}
