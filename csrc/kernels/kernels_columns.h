/* Kernels on the store's columns. Each is compiled once for every form that a store can have. */

typedef struct column_form {
    store_kind kind;
    bool sparse;
} column_form;

/* Runs the statement with `form` as a constant. */
#define IN_KIND(kind, sparse, statement)                                                           \
    case kind: {                                                                                   \
        const column_form form = {kind, sparse};                                                   \
        statement;                                                                                 \
    } break;
#define IN_LAYOUT(store, sparse, statement)                                                        \
    switch ((store)->kind) {                                                                       \
        IN_KIND(KIND_BITS, sparse, statement)                                                      \
        IN_KIND(KIND_INT8, sparse, statement)                                                      \
        IN_KIND(KIND_INT16, sparse, statement)                                                     \
        IN_KIND(KIND_FLOAT, sparse, statement)                                                     \
    }
#define IN_FORM(store, statement)                                                                  \
    if ((store)->sparse) {                                                                         \
        IN_LAYOUT(store, true, statement)                                                          \
    } else {                                                                                       \
        IN_LAYOUT(store, false, statement)                                                         \
    }

typedef struct column_view {
    const uint8_t *values;
    const int32_t *rows;
    const float *table;
    int64_t count, blocks;
} column_view;

FORCE_INLINE column_view view_column(column_form form, const spencer_store *store, int64_t column) {
    if (!form.sparse)
        return (column_view){store->values + column * store->stride, NULL, store->table,
                             store->rows, store->blocks};
    const store_lines *lines = &store->by_column;
    int64_t first = lines->offsets[column], count = lines->offsets[column + 1] - first;
    return (column_view){(const uint8_t *)lines->values + (size_t)first * kind_size(form.kind),
                         lines->positions + first, NULL, count, (count + 7) >> 3};
}

FORCE_INLINE vec load_entries(column_form form, column_view view, int64_t block) {
    const void *values = view.values;
    switch (form.kind) {
    case KIND_BITS: return form.sparse ? vec_set(1) : vec_load(view.table + 8 * view.values[block]);
    case KIND_INT8: return vec_load_int8((const int8_t *)values + 8 * block);
    case KIND_INT16: return vec_load_int16((const int16_t *)values + 8 * block);
    default: return vec_load((const float *)values + 8 * block);
    }
}

static const float ONES_THEN_ZEROS[16] = {1, 1, 1, 1, 1, 1, 1, 1};

FORCE_INLINE void load_block(bool sparse, const float *state, vec *sums, vec *weights) {
    static const int32_t IN_ORDER[8] = {0, 1, 2, 3, 4, 5, 6, 7};
    if (sparse)
        vec_gather_pairs(state, IN_ORDER, sums, weights);
    else
        *sums = vec_load(state), *weights = vec_load(state + TO_WEIGHT);
}

/* Lanes past the end of the column have no weight. In a sparse column they repeat one of its rows,
 * since another thread may be writing to any other. */
FORCE_INLINE void load_rows(column_form form, column_view view, int64_t block, const float *state,
                            vec *sums, vec *weights) {
    const int64_t left = view.count - 8 * block;
    if (!form.sparse) {
        load_block(false, state + STATE_PER_BLOCK * block, sums, weights);
    } else if (left >= 8) {
        vec_gather_pairs(state, view.rows + 8 * block, sums, weights);
    } else {
        int32_t rows[8];
        for (int k = 0; k < 8; k++) rows[k] = view.rows[8 * block + LESSER(k, left - 1)];
        vec_gather_pairs(state, rows, sums, weights);
        *weights = vec_mul(*weights, vec_load(ONES_THEN_ZEROS + 8 - left));
    }
}

FORCE_INLINE void profile_patch_as(column_form form, const spencer_store *store,
                                   store_patch patch) {
    float lanes[PATCH_BLOCKS][4][8] = {{{0}}};
    /* Four columns at a time; the store has room for them, and holds zeros there. */
    for (int k = 0; k < patch.columns; k += 4) {
        column_view views[4];
        for (int q = 0; q < 4; q++) views[q] = view_column(form, store, patch.first_column + k + q);
        for (int block = 0; block < patch.blocks; block++) {
            float (*own)[8] = lanes[block];
            vec sum = vec_load(own[0]), magnitude = vec_load(own[1]);
            vec squares = vec_load(own[2]), largest = vec_load(own[3]);
            for (int q = 0; q < 4; q++) {
                vec entries = load_entries(form, views[q], patch.first_block + block);
                sum = vec_add(sum, entries);
                magnitude = vec_add(magnitude, vec_abs(entries));
                squares = vec_mul_add(entries, entries, squares);
                largest = vec_max(largest, vec_abs(entries));
            }
            vec_store(own[0], sum), vec_store(own[1], magnitude);
            vec_store(own[2], squares), vec_store(own[3], largest);
        }
    }
    for (int k = 0; k < 8 * patch.blocks; k++) {
        row_profile *profile = store->profiles + 8 * patch.first_block + k;
        profile->sum += lanes[k / 8][0][k % 8];
        profile->magnitude += lanes[k / 8][1][k % 8];
        profile->squares += lanes[k / 8][2][k % 8];
        profile->largest = GREATER(profile->largest, lanes[k / 8][3][k % 8]);
    }
}

/* With two values, a row's profile follows from its number of set bits. */
static void profile_bits(const spencer_store *store, store_patch patch) {
    enum { BYTE_COUNTS = 128 };
    int counts[8][PATCH_BLOCKS] = {{0}};
    for (int first = 0; first < patch.columns; first += BYTE_COUNTS) {
        for (int block = 0; block < patch.blocks; block += 8) {
            const uint8_t *bytes = store->values + patch.first_block + block;
            uint64_t lanes[8] = {0};
            for (int j = first; j < LESSER(first + BYTE_COUNTS, patch.columns); j++) {
                uint64_t word = read_word(bytes + (patch.first_column + j) * store->stride);
                for (int bit = 0; bit < 8; bit++) lanes[bit] += word >> bit & 0x0101010101010101u;
            }
            for (int bit = 0; bit < 8; bit++)
                for (int k = 0; k < 8; k++) counts[bit][block + k] += lanes[bit] >> 8 * k & 255;
        }
    }
    const double low = store->low, high = store->high;
    for (int k = 0; k < 8 * patch.blocks; k++) {
        row_profile *profile = store->profiles + 8 * patch.first_block + k;
        int set = counts[k % 8][k / 8], clear = patch.columns - set;
        profile->sum += set * high + clear * low;
        profile->magnitude += set * fabs(high) + clear * fabs(low);
        profile->squares += set * high * high + clear * low * low;
        if (set) profile->largest = GREATER(profile->largest, fabs(high));
        if (clear) profile->largest = GREATER(profile->largest, fabs(low));
    }
}

static void profile_patch(const spencer_store *store, store_patch patch){
    IN_LAYOUT(store, false,
              form.kind == KIND_BITS ? profile_bits(store, patch)
                                     : profile_patch_as(form, store, patch))}

FORCE_INLINE void multiply_patch_as(column_form form, const spencer_store *store, store_patch patch,
                                    const float *x, double *totals) {
    float sums[8 * PATCH_BLOCKS] = {0};
    /* Four columns at a time; the store has room for them. */
    for (int k = 0; k < patch.columns; k += 4) {
        column_view views[4];
        vec times[4];
        for (int q = 0; q < 4; q++) {
            views[q] = view_column(form, store, patch.first_column + k + q);
            times[q] = vec_set(k + q < patch.columns ? x[patch.first_column + k + q] : 0);
        }
        for (int block = 0; block < patch.blocks; block++) {
            vec sum = vec_load(sums + 8 * block);
            for (int q = 0; q < 4; q++)
                sum = vec_mul_add(load_entries(form, views[q], patch.first_block + block), times[q],
                                  sum);
            vec_store(sums + 8 * block, sum);
        }
    }
    for (int k = 0; k < 8 * patch.blocks; k++) totals[k] += sums[k];
}

static void multiply_patch(const spencer_store *store, store_patch patch, const float *x,
                           double *totals) {
    IN_LAYOUT(store, false, multiply_patch_as(form, store, patch, x, totals))
}

static float largest_sum(const spencer_store *store, const float *state) {
    vec largest = vec_set(0), sums, weights;
    for (int64_t block = 0; block < store->blocks; block++) {
        load_block(store->sparse, state + STATE_PER_BLOCK * block, &sums, &weights);
        largest = vec_max(largest, vec_abs(sums));
    }
    return vec_largest(largest);
}

static float take_squares(float *state, int64_t blocks) {
    vec total = vec_set(0);
    for (int64_t block = 0; block < blocks; block++, state += STATE_PER_BLOCK) {
        total = vec_mul_add(vec_load(state), vec_load(state), total);
        vec_store(state, vec_set(0));
    }
    return vec_sum(total);
}

FORCE_INLINE void add_column_as(column_form form, column_view view, float times, float *state) {
    if (form.sparse) {
        for (int64_t k = 0; k < view.count; k++)
            state[sum_slot(true, view.rows[k])] += stored_value(form.kind, view.values, k) * times;
        return;
    }
    /* A clear bit need not mean zero, so the rows past the last must be left out. */
    vec last_times =
        vec_mul(vec_set(times), vec_load(ONES_THEN_ZEROS + (8 * view.blocks - view.count)));
    int64_t block = 0;
    for (; block < view.blocks - 1; block++, state += STATE_PER_BLOCK)
        vec_store(state,
                  vec_mul_add(load_entries(form, view, block), vec_set(times), vec_load(state)));
    vec_store(state, vec_mul_add(load_entries(form, view, block), last_times, vec_load(state)));
}

static void add_column(const spencer_store *store, int64_t column, float times, float *state){
    IN_FORM(store, add_column_as(form, view_column(form, store, column), times, state))}

FORCE_INLINE float penalty_change_as(column_form form, column_view view, float times,
                                     const float *state, float threshold) {
    const vec edge = vec_set(threshold);
    vec change = vec_set(0), sums, weights;
    for (int64_t block = 0; block < view.blocks; block++) {
        load_rows(form, view, block, state, &sums, &weights);
        vec moved = vec_mul_add(load_entries(form, view, block), vec_set(times), sums);
        vec before = vec_sub(vec_max(vec_abs(sums), edge), edge);
        vec after = vec_sub(vec_max(vec_abs(moved), edge), edge);
        change =
            vec_mul_add(vec_mul(vec_sub(after, before), vec_add(after, before)), weights, change);
    }
    return vec_sum(change);
}

static float penalty_change(const spencer_store *store, int64_t column, float times,
                            const float *state, float threshold) {
    float change = 0;
    IN_FORM(store, change = penalty_change_as(form, view_column(form, store, column), times, state,
                                              threshold))
    return change;
}

FORCE_INLINE void sketch_column_as(column_form form, column_view view, const float *multipliers,
                                   int64_t step, float *sketch) {
    for (int64_t k = 0; form.sparse && k < view.count; k++)
        sketch[view.rows[k] % SKETCH] +=
            stored_value(form.kind, view.values, k) * multipliers[view.rows[k]];
    if (form.sparse) return;
    enum { PARTS = SKETCH / 8 };
    vec parts[PARTS];
    for (int q = 0; q < PARTS; q++) parts[q] = vec_set(0);
    for (int64_t first = 0; first < view.blocks; first += PARTS * step)
        for (int q = 0; q < PARTS; q++)
            if (first + q < view.blocks)
                parts[q] = vec_mul_add(load_entries(form, view, first + q),
                                       vec_load(multipliers + 8 * (first + q)), parts[q]);
    for (int q = 0; q < PARTS; q++) vec_store(sketch + 8 * q, parts[q]);
}

static void sketch_column(const spencer_store *store, int64_t column, const float *multipliers,
                          int64_t step, float *sketch) {
    memset(sketch, 0, SKETCH * sizeof *sketch);
    IN_FORM(store,
            sketch_column_as(form, view_column(form, store, column), multipliers, step, sketch))
}
