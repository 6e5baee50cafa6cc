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

FORCE_INLINE void fetch_rows(column_view view, const float *state) {
    for (int64_t block = 0; block < view.blocks; block++)
        for (int k = 0; k < 8; k++) PREFETCH(state + sum_slot(true, view.rows[8 * block + k]));
}

FORCE_INLINE void move_column(column_form form, const relax_sweep *sweep, int32_t column,
                              float step) {
    float old = sweep->x[column], wanted = old - sweep->step * (step - sweep->gamma * old);
    float value = GREATER(wanted, -1.0f);
    value = LESSER(value, 1.0f);
    if (value != old) {
        sweep->x[column] = value;
        add_column_as(form, view_column(form, sweep->store, column), value - old, sweep->state);
    } else {
        float rest = fabsf(wanted - value) * sweep->rest_per_push;
        sweep->rest[column] = (uint8_t)LESSER(rest, sweep->longest_rest);
    }
}

FORCE_INLINE void sweep_columns_as(column_form form, relax_sweep sweep, int64_t begin,
                                   int64_t end) {
    enum { BATCH = 256, TOGETHER = 32, AHEAD = 4 };
    /* Columns of a level share no row, so their steps can all be found before any is taken. */
    const int together = form.sparse ? TOGETHER : 1;
    for (int64_t first = begin; first < end; first += BATCH) {
        /* Listing the columns that are due first spares a branch that cannot be predicted. */
        int32_t due[BATCH];
        int count = 0;
        for (int64_t k = first; k < LESSER(first + BATCH, end); k++) {
            int32_t column = form.sparse ? (int32_t)k : sweep.order[k];
            uint8_t rest = sweep.rest[column];
            due[count] = column;
            count += rest == 0;
            sweep.rest[column] = (uint8_t)(rest - (rest != 0));
        }
        for (int from = 0; from < count; from += together) {
            const int to = LESSER(from + together, count);
            float steps[TOGETHER];
            for (int k = from; k < to; k++) {
                if (form.sparse && k + AHEAD < count)
                    fetch_rows(view_column(form, sweep.store, due[k + AHEAD]), sweep.state);
                steps[k - from] = newton_step(form, view_column(form, sweep.store, due[k]), &sweep);
            }
            for (int k = from; k < to; k++) move_column(form, &sweep, due[k], steps[k - from]);
        }
    }
}

static void sweep_columns(const relax_sweep *sweep, int64_t begin, int64_t end) {
    IN_FORM(sweep->store, sweep_columns_as(form, *sweep, begin, end))
}

static void reweigh(const spencer_store *store, float *state, float *log_weights, float memory,
                    float gain) {
    const bool sparse = store->sparse;
    for (int64_t left = store->blocks; left; left--, state += STATE_PER_BLOCK, log_weights += 8) {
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

#define RELAX_KERNELS {.sweep_columns = sweep_columns, .reweigh = reweigh}
