/* Kernels for message passing: the row and column updates, and tables for products with bits. */

FORCE_INLINE vec normal_density(vec z) {
    return vec_mul(vec_exp(vec_mul(vec_mul(z, z), vec_set(-0.5f))), vec_set(0.39894228f));
}

/* P(Z > z) over the density at z, for z >= 0 (Abramowitz and Stegun, 26.2.17). */
FORCE_INLINE vec mills_ratio(vec z) {
    vec t = vec_div(vec_set(1), vec_mul_add(z, vec_set(0.2316419f), vec_set(1)));
    vec series = vec_mul_add(t, vec_set(1.330274429f), vec_set(-1.821255978f));
    series = vec_mul_add(series, t, vec_set(1.781477937f));
    series = vec_mul_add(series, t, vec_set(-0.356563782f));
    return vec_mul(vec_mul_add(series, t, vec_set(0.319381530f)), t);
}

/* A row's sum is taken as normal around omega. g is the slope in omega of the log probability that
 * it ends within the window. */
static row_totals update_rows(const row_messages *rows, int64_t count) {
    const vec zero = vec_set(0), one = vec_set(1);
    vec bends = zero, largest = zero;
    for (int64_t i = 0; i < count; i += 8) {
        vec variance = vec_load(rows->variances + i), old = vec_load(rows->g + i);
        vec omega =
            vec_sub(vec_load(rows->sums + i), vec_mul(vec_mul(variance, old), vec_set(rows->echo)));
        vec precision = vec_div(one, vec_sqrt(vec_mul(variance, vec_set(rows->freedom))));
        /* In standard deviations. The floor on the window keeps the mass from cancelling away. */
        vec window = vec_max(vec_mul(vec_set(rows->window), precision), vec_set(0.05f));
        vec outside = vec_sub(vec_mul(vec_abs(omega), precision), window);
        vec inner = vec_clamp(outside, -8, 4);
        vec outer = vec_min(vec_add(inner, vec_add(window, window)), vec_set(8));
        vec inner_density = normal_density(inner), outer_density = normal_density(outer);
        vec tail = vec_mul(inner_density, mills_ratio(vec_abs(inner)));
        vec mass = vec_sub(vec_if_less(inner, zero, vec_sub(one, tail), tail),
                           vec_mul(outer_density, mills_ratio(vec_abs(outer))));
        vec pull = vec_div(vec_sub(inner_density, outer_density), mass);
        vec spread = vec_sub(vec_mul(inner, inner_density), vec_mul(outer, outer_density));
        vec bend = vec_clamp(vec_sub(vec_mul(pull, pull), vec_div(spread, mass)), 0, 1);
        bends = vec_add(bends, bend);
        vec_store(rows->stiffnesses + i, vec_mul(bend, vec_mul(precision, precision)));
        largest = vec_max(largest, vec_abs(vec_load(rows->sums + i)));
        /* Far outside the window the pull grows in a straight line. */
        pull = vec_mul(vec_add(pull, vec_max(vec_sub(outside, vec_set(4)), zero)), precision);
        vec g = vec_if_less(omega, zero, pull, vec_sub(zero, pull));
        vec_store(rows->g + i, vec_mul_add(vec_sub(old, g), vec_set(rows->damping), g));
    }
    return (row_totals){vec_sum(bends), vec_largest(largest)};
}

/* Padding has no spread, and stays at zero. */
static column_totals magnetize(const column_messages *columns, int64_t count) {
    const column_messages own = *columns;
    const vec zero = vec_set(0), one = vec_set(1);
    vec total = zero, loose = zero, freedom = zero, response = zero, settling = zero;
    for (int64_t j = 0; j < count; j += 8) {
        vec old = vec_load(own.field + j), spread = vec_load(own.spreads + j);
        vec field = vec_add(vec_mul_add(old, vec_set(own.reinforcement), vec_load(own.pulls + j)),
                            vec_set(own.shift));
        field =
            vec_if_less(zero, spread, vec_clamp(field, -STRONGEST_FIELD, STRONGEST_FIELD), zero);
        vec odds = vec_exp(vec_add(field, field));
        vec x = vec_div(vec_sub(odds, one), vec_add(odds, one));
        vec_store(own.new_field + j, field);
        vec_store(own.x + j, x);
        vec unsettled = vec_sub(one, vec_mul(x, x)), weighted = vec_mul(unsettled, spread);
        total = vec_add(total, x);
        loose = vec_add(loose, vec_if_less(zero, spread, unsettled, zero));
        freedom = vec_add(freedom, weighted);
        response = vec_mul_add(weighted, vec_load(own.gains + j), response);
        settling = vec_mul_add(vec_mul(weighted, x), old, settling);
    }
    return (column_totals){vec_sum(total), vec_sum(loose), vec_sum(freedom), 2 * vec_sum(settling),
                           vec_sum(response)};
}

FORCE_INLINE void read_column_as(column_form form, column_view view, const float *centers,
                                 float *out) {
    for (int64_t block = 0; block < view.blocks; block++)
        vec_store(out + 8 * block,
                  vec_sub(load_entries(form, view, block), vec_load(centers + 8 * block)));
}

static void read_column(const spencer_store *store, int64_t column, const float *centers,
                        float *out) {
    IN_LAYOUT(store, false, read_column_as(form, view_column(form, store, column), centers, out))
}

static float weighted_squares(const float *values, const float *weights, int64_t count) {
    vec total = vec_set(0);
    for (int64_t k = 0; k < count; k += 8) {
        vec value = vec_load(values + k);
        total = vec_mul_add(vec_mul(value, value), vec_load(weights + k), total);
    }
    return vec_sum(total);
}

static int64_t find_beyond(const float *values, const float *factors, float limit, int64_t first,
                           int64_t count) {
    enum { AT_ONCE = 64 };
    while (first < count) {
        int64_t end = LESSER(first + AT_ONCE, count);
        vec largest = vec_set(0);
        for (int64_t k = end - first == AT_ONCE ? first : end; k < end; k += 8)
            largest =
                vec_max(largest, vec_mul(vec_abs(vec_load(values + k)), vec_load(factors + k)));
        if (end - first < AT_ONCE || vec_largest(largest) > limit)
            for (; first < end; first++)
                if (fabsf(values[first]) * factors[first] > limit) return first;
        first = end;
    }
    return count;
}

static void to_bytes(const float *values, const float *factors, float scale, int64_t count,
                     int8_t *bytes) {
    uint8_t *out = (uint8_t *)bytes;
    for (int64_t k = 0; k < count; k += 8) {
        vec factor = vec_mul(vec_load(factors + k), vec_set(scale));
        vec scaled = vec_clamp(vec_mul(vec_load(values + k), factor), -127, 127);
        vec_store_bytes(out + k, vec_add(scaled, vec_set(128.5f)));
    }
    for (int64_t k = 0; k < count; k++) out[k] ^= 128;
}

static float dot(const float *first, const float *second, int64_t count) {
    vec sums[4] = {vec_set(0), vec_set(0), vec_set(0), vec_set(0)};
    for (int64_t at = 0; at < count; at += PANEL_STEP)
        for (int k = 0; k < 4; k++)
            sums[k] =
                vec_mul_add(vec_load(first + at + 8 * k), vec_load(second + at + 8 * k), sums[k]);
    return vec_sum(vec_add(vec_add(sums[0], sums[1]), vec_add(sums[2], sums[3])));
}

static void make_tables(const float *inputs, int64_t count, float scale, uint8_t *tables) {
    static const float SIGNS[3][8] = {
        {-1, 1, -1, 1, -1, 1, -1, 1}, {-1, -1, 1, 1, -1, -1, 1, 1}, {-1, -1, -1, -1, 1, 1, 1, 1}};
    for (int64_t k = 0; k < count; k += 4, tables += 16) {
        vec sums = vec_set(128.5f), last = vec_set(inputs[k + 3] * scale);
        for (int q = 0; q < 3; q++)
            sums = vec_mul_add(vec_load(SIGNS[q]), vec_set(inputs[k + q] * scale), sums);
        vec_store_bytes(tables, vec_sub(sums, last));
        vec_store_bytes(tables + 8, vec_add(sums, last));
    }
}
