/* The kernels of Relax: a sweep over the columns, and the rows' new weights after it. */

/* The penalty's slope along the column, over its curvature. */
FORCE_INLINE float newton_step(column_form form, column_view view, const relax_sweep *sweep) {
    const vec kappa = vec_set(sweep->kappa), minus_kappa = vec_set(-sweep->kappa);
    const vec inside = vec_set(sweep->floor), outside = vec_set(1 + sweep->floor);
    vec slope = vec_set(0), curvature = slope, sums, weights;
    for (int64_t block = 0; block < view.blocks; block++) {
        load_rows(form, view, block, sweep->state, &sums, &weights);
        vec entries = load_entries(form, view, block), weighted = vec_mul(entries, weights);
        vec excess = vec_sub(sums, vec_min(vec_max(sums, minus_kappa), kappa));
        slope = vec_mul_add(weighted, excess, slope);
        curvature = vec_mul_add(vec_mul(weighted, entries),
                                vec_if_less(kappa, vec_abs(sums), outside, inside), curvature);
    }
    return vec_sum(slope) / (vec_sum(curvature) + 1e-30f);
}

/* Sets the column's coordinate or its rest, and returns how far it moved. Whether it moves cannot
 * be predicted, so nothing here is written as a branch. */
FORCE_INLINE float take_step(const relax_sweep *sweep, int32_t column, float step) {
    const float old = sweep->x[column], wanted = old - sweep->step * (step - sweep->gamma * old);
    const float size = LESSER(fabsf(wanted), sweep->end), value = copysignf(size, wanted);
    const float rest = (fabsf(wanted) - sweep->end) * sweep->rest_per_push;
    const int sweeps = (int)LESSER(rest, sweep->longest_rest);
    const int moves = (value != old) & ((rest > 0) | (fabsf(value - old) >= sweep->least_move));
    const float choices[2] = {old, value};
    sweep->rest[column] = (uint8_t)(GREATER(sweeps, 0) & (moves - 1));
    sweep->x[column] = choices[moves];
    return choices[moves] - old;
}

FORCE_INLINE void fetch_rows(column_view view, const float *state) {
    for (int64_t block = 0; block < view.blocks; block++)
        for (int k = 0; k < 8; k++) PREFETCH(state + sum_slot(true, view.rows[8 * block + k]));
}

FORCE_INLINE void fetch_entries(column_form form, column_view view) {
    PREFETCH(view.rows), PREFETCH(view.rows + view.count);
    if (form.kind != KIND_BITS)
        PREFETCH(view.values), PREFETCH(view.values + (size_t)view.count * kind_size(form.kind));
}

FORCE_INLINE void add_sparse_column(column_form form, column_view view, float times, float *state) {
    int64_t k = 0;
    for (; k + 8 <= view.count; k += 8)
        for (int q = 0; q < 8; q++)
            state[sum_slot(true, view.rows[k + q])] +=
                stored_value(form.kind, view.values, k + q) * times;
    for (; k < view.count; k++)
        state[sum_slot(true, view.rows[k])] += stored_value(form.kind, view.values, k) * times;
}

enum {
    DUE_AT_ONCE = 1024,
    TOGETHER = 16,
    ROWS_IN_CACHE = 1 << 17,
    ROWS_AHEAD = 4,
    ENTRIES_AHEAD = 12
};

/* Columns of a level share no row, so their steps can all be found before any is taken. */
FORCE_INLINE void relax_sparse(column_form form, const relax_sweep *sweep, const int32_t *due,
                               int count) {
    const spencer_store store = *sweep->store;
    for (int k = 0; k < LESSER(ENTRIES_AHEAD, count); k++)
        fetch_entries(form, view_column(form, &store, due[k]));
    for (int from = 0; from < count; from += TOGETHER) {
        const int to = LESSER(from + TOGETHER, count);
        float steps[TOGETHER], moves[TOGETHER];
        int32_t moved[TOGETHER];
        int moved_count = 0;
        for (int k = from; k < to; k++) {
            if (k + ENTRIES_AHEAD < count)
                fetch_entries(form, view_column(form, &store, due[k + ENTRIES_AHEAD]));
            if (store.rows > ROWS_IN_CACHE && k + ROWS_AHEAD < count)
                fetch_rows(view_column(form, &store, due[k + ROWS_AHEAD]), sweep->state);
            steps[k - from] = newton_step(form, view_column(form, &store, due[k]), sweep);
        }
        for (int k = from; k < to; k++) {
            const float move = take_step(sweep, due[k], steps[k - from]);
            moved[moved_count] = due[k], moves[moved_count] = move;
            moved_count += move != 0;
        }
        for (int k = 0; k < moved_count; k++)
            add_sparse_column(form, view_column(form, &store, moved[k]), moves[k], sweep->state);
    }
}

FORCE_INLINE void relax_dense(column_form form, const relax_sweep *sweep, const int32_t *due,
                              int count) {
    for (int k = 0; k < count; k++) {
        const column_view view = view_column(form, sweep->store, due[k]);
        const float move = take_step(sweep, due[k], newton_step(form, view, sweep));
        if (move != 0) add_column_as(form, view, move, sweep->state);
    }
}

FORCE_INLINE void sweep_columns_as(column_form form, relax_sweep sweep, int64_t begin,
                                   int64_t end) {
    for (int64_t first = begin; first < end; first += DUE_AT_ONCE) {
        /* Listing the columns that are due first spares a branch that cannot be predicted. */
        int32_t due[DUE_AT_ONCE];
        int count = 0;
        for (int64_t k = first, last = LESSER(first + DUE_AT_ONCE, end); k < last; k++) {
            int32_t column = form.sparse ? (int32_t)k : sweep.order[k];
            uint8_t rest = sweep.rest[column];
            due[count] = column;
            count += rest == 0;
            sweep.rest[column] = (uint8_t)(rest - 1); /* take_step sets those that are due */
        }
        if (form.sparse)
            relax_sparse(form, &sweep, due, count);
        else
            relax_dense(form, &sweep, due, count);
    }
}

static void sweep_columns(const relax_sweep *sweep, int64_t begin, int64_t end) {
    IN_FORM(sweep->store, sweep_columns_as(form, *sweep, begin, end))
}

static void reweigh_blocks(const relax_sweep *sweep, int64_t begin, int64_t end) {
    const bool sparse = sweep->store->sparse;
    const float gain = sweep->gain, memory = sweep->memory;
    float *state = sweep->state + STATE_PER_BLOCK * begin,
          *log_weights = sweep->log_weights + 8 * begin;
    for (int64_t left = end - begin; left; left--, state += STATE_PER_BLOCK, log_weights += 8) {
        vec sums, old;
        load_block(sparse, state, &sums, &old);
        vec log_weight = vec_mul_add(vec_mul(sums, vec_set(gain)), sums,
                                     vec_mul(vec_load(log_weights), vec_set(memory)));
        vec_store(log_weights, log_weight);
        float weights[8];
        vec_store(sparse ? weights : state + TO_WEIGHT,
                  vec_if_less(vec_set(0), old, vec_exp(log_weight), old));
        for (int k = 0; sparse && k < 8; k++) state[weight_slot(true, k)] = weights[k];
    }
}

#define RELAX_KERNELS {.sweep_columns = sweep_columns, .reweigh_blocks = reweigh_blocks}
