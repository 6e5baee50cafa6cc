#include "search.h"

float *spencer_new_state(spencer_search *search) {
    float *state = TAKE(search->job, STATE_PER_BLOCK * search->store.blocks, float);
    for (int64_t i = 0; state && i < search->store.rows; i++) state[state_slot(i) + TO_WEIGHT] = 1;
    return state;
}

void spencer_offer(spencer_search *search, float *x, float *state, spencer_method method) {
    const spencer_store *store = &search->store;
    for (int64_t j = 0; j < store->columns; j++) x[j] = x[j] < 0 ? -1.0f : 1.0f;
    double value = spencer_store_sums(search->job, store, x, state) * store->scale;
    if (search->job->status || value >= search->best) return;
    for (int64_t j = 0; j < store->columns; j++)
        search->signs[store_origin(store, j)] = (int8_t)x[j];
    search_record(search, value, method);
}

void spencer_offer_signs(spencer_search *search, const int8_t *signs, spencer_method method) {
    double *sums = TAKE(search->job, search->source->view.rows, double);
    double held = spencer_source_sums(search->job, search->source, search->signs, sums);
    double value = spencer_source_sums(search->job, search->source, signs, sums);
    spencer_give_back(search->job, sums);
    if (search->job->status) return;
    if (value <= held) memcpy(search->signs, signs, (size_t)search->source->view.columns);
    search_record(search, LESSER(value, held), value <= held ? method : search->method);
}
