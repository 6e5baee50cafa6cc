#include "search/search.h"

/* The share of the time that is left which one engine's schedule may take. */
static const double TIME_SHARE = 0.8;

float *spencer_new_state(spencer_search *search) {
    float *state = TAKE(search->job, STATE_PER_BLOCK * search->store.blocks, float);
    for (int64_t i = 0; state && i < search->store.rows; i++)
        state[weight_slot(search->store.sparse, i)] = 1;
    return state;
}

static void record(spencer_search *search, double value, bool verified, spencer_method method) {
    search->best = value;
    search->verified = verified;
    search->method = method;
    if (search->unit > 0)
        search->job->discrepancy = LESSER(search->job->discrepancy, value * search->unit);
}

/* A gain that the store's rounding could explain does not displace a verified coloring. */
static bool improves(const spencer_search *search, double value) {
    double doubt = search->verified && !search->store.integral ? 1e-5 * search->store.scale : 0;
    return !search->job->status && value + doubt < search->best;
}

void spencer_adopt(spencer_search *search, const spencer_search *other) {
    search->lower = GREATER(search->lower, other->lower);
    search->learning = other->learning;
    bool are_verified = search->verified && other->verified && !search->job->status;
    if (!(are_verified ? other->best < search->best : improves(search, other->best))) return;
    memcpy(search->signs, other->signs, (size_t)search->store.columns);
    record(search, other->best, other->verified, other->method);
}

void spencer_keep(spencer_search *search, const float *x, double value, spencer_method method) {
    const spencer_store *store = &search->store;
    value *= store->scale;
    if (!improves(search, value)) return;
    for (int64_t j = 0; j < store->columns; j++)
        search->signs[store_origin(store, j)] = (int8_t)x[j];
    record(search, value, false, method);
}

void spencer_offer(spencer_search *search, float *x, float *state, spencer_method method) {
    for (int64_t j = 0; j < search->store.columns; j++) x[j] = x[j] < 0 ? -1.0f : 1.0f;
    spencer_keep(search, x, spencer_store_sums(search->job, &search->store, x, state), method);
}

static double true_discrepancy(spencer_search *search, const int8_t *signs) {
    double *sums = TAKE(search->job, search->source->view.rows, double);
    double value = spencer_source_sums(search->job, search->source, signs, sums);
    spencer_give_back(search->job, sums);
    return search->job->status ? INFINITY : value;
}

void spencer_verify(spencer_search *search) {
    if (!search->verified)
        record(search, true_discrepancy(search, search->signs), true, search->method);
}

void spencer_offer_signs(spencer_search *search, const int8_t *signs, spencer_method method) {
    if (search->best < INFINITY) spencer_verify(search);
    double value = true_discrepancy(search, signs);
    if (value >= search->best) return;
    memcpy(search->signs, signs, (size_t)search->source->view.columns);
    record(search, value, true, method);
}

spencer_search spencer_derive(spencer_search *search, spencer_source *source,
                              const double *target) {
    spencer_job *job = search->job;
    spencer_survey survey = spencer_admit(job, source, target);
    spencer_search derived = {.job = job, .source = source, .best = INFINITY};
    derived.random.state = random_bits(&search->random);
    derived.signs = TAKE(job, source->view.columns, int8_t);
    if (job->status) return derived;
    memset(derived.signs, 1, (size_t)source->view.columns);
    if (survey.nonzeros)
        spencer_store_build(job, source, &survey, &derived.random, &derived.store);
    else
        derived.best = 0; /* nothing to search */
    return derived;
}

schedule spencer_start_schedule(spencer_job *job, int64_t steps, double step_cost) {
    double now = spencer_clock();
    double seconds = TIME_SHARE * (job->started + job->settings.time_limit - now);
    return (schedule){.steps = steps,
                      .step_cost = step_cost,
                      .started = now,
                      .seconds = seconds,
                      .from = job->fraction};
}

bool spencer_next_step(spencer_job *job, schedule *plan) {
    if (plan->phase >= 1 || !spencer_poll(job)) return false;
    job->ticks += plan->step_cost;
    plan->phase = (double)++plan->step / (double)plan->steps;
    double used = (spencer_clock() - plan->started) / plan->seconds;
    if (used > plan->phase) {
        plan->phase = LESSER(used, 1);
        job->outcome = SPENCER_OUTCOME_TIME_LIMIT;
    }
    job->fraction = plan->from + (1 - plan->from) * plan->phase / 2;
    return true;
}
