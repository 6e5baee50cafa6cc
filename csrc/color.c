/* spencer_color: checks, a search, and a recomputed result. */
#include <float.h>

#include "call.h"
#include "kernels/types.h"
#include "matrix/rows.h"
#include "plan/plan.h"

/* Without entries, the farthest target decides. */
static void bound_by_target(spencer_search *search) {
    const double *target = search->source->target;
    int64_t farthest = 0;
    if (!target) return;
    for (int64_t i = 0; i < search->source->view.rows; i++)
        if (fabs(target[i]) > fabs(target[farthest])) farthest = i;
    search->lower = fabs(target[farthest]);
    search->bottleneck[farthest] = true;
}

/* The bound in the caller's units, and for the caller's numbers. */
static double callers_bound(const spencer_search *search) {
    const spencer_source *source = search->source;
    double lower = search->lower;
    if (has_underflowed(source)) {
        double lost = (double)(source->view.columns + 1) * 0x1p-1074;
        lower = lower > lost ? nextafter(lower - lost, 0) : 0;
    }
    /* This can round only to a multiple of the least double, which every sum is too. */
    return LESSER(lower / source->factor, DBL_MAX);
}

/* Sets the discrepancy and the bound, and returns whether the two meet. */
static bool judge(spencer_search *search, const spencer_survey *survey, spencer_info *info) {
    spencer_job *job = search->job;
    const spencer_source *source = search->source;
    bool is_vast = spencer_is_vast(source, survey);
    if (!is_vast) spencer_verify(search);
    if (is_vast || (!search->is_exact && spencer_is_doubtful(source, search->best))) {
        double *sums = TAKE(job, source->view.rows, double);
        info->discrepancy = spencer_callers_sums(job, source, search->signs, NULL, sums);
    } else {
        info->discrepancy = search->best / source->factor;
    }
    info->lower_bound = LESSER(callers_bound(search), info->discrepancy);
    /* The tolerance is for reals, and must not cover up the last digits of whole numbers. */
    bool is_whole = is_vast ? spencer_entries_are_whole(job, source, survey) : search->is_exact;
    double gap = info->discrepancy - info->lower_bound;
    return is_whole ? gap == 0 : gap / SPENCER_OPTIMAL_TOLERANCE <= info->lower_bound;
}

static void list_bottleneck(const spencer_search *search, const int32_t *origin,
                            spencer_info *info) {
    const spencer_settings *settings = &search->job->settings;
    for (int64_t i = 0; i < search->source->view.rows; i++) {
        if (!search->bottleneck[i]) continue;
        if (settings->bottleneck && info->bottleneck_rows < settings->bottleneck_room)
            settings->bottleneck[info->bottleneck_rows] = origin ? origin[i] : i;
        info->bottleneck_rows++;
    }
}

static void draw_signs(spencer_random *random, int8_t *signs, int64_t count) {
    for (int64_t j = 0; j < count; j++) signs[j] = random_sign(random);
}

static void color(spencer_job *job, const spencer_matrix *view, int8_t *signs, spencer_info *info) {
    spencer_source source;
    spencer_source_open(job, view, &source);
    spencer_survey survey = spencer_admit(job, &source, job->settings.target);
    kept_lines kept = spencer_squeeze(job, &source, &survey, false);
    if (job->status) return;
    int64_t n = source.view.columns;
    spencer_search search = {.job = job,
                             .source = &source,
                             .random = {random_mix(job->settings.seed)},
                             .signs = kept.columns ? TAKE(job, n, int8_t) : signs,
                             .best = INFINITY,
                             .unit = 1 / source.factor};
    search.is_exact = spencer_sums_are_exact(job, &source, &survey);
    search.is_rounded =
        type_is_integer(view->value_type) && survey_largest(&survey) >= 0x1p53 * source.factor;
    search.bottleneck = TAKE(job, source.view.rows, uint8_t);
    if (job->status) return;
    draw_signs(&search.random, search.signs, n);
    if (survey.nonzeros)
        spencer_follow_plan(&search, &survey);
    else
        bound_by_target(&search);
    int8_t turn = source.target ? 1 : random_sign(&search.random);
    for (int64_t j = 0; j < n; j++) search.signs[j] = (int8_t)(search.signs[j] * turn);
    if (kept.columns) draw_signs(&search.random, signs, view->columns);
    for (int64_t j = 0; kept.columns && j < n; j++) signs[kept.columns[j]] = search.signs[j];
    info->outcome = judge(&search, &survey, info) ? SPENCER_OUTCOME_OPTIMAL : job->outcome;
    info->largest_entry = survey_largest(&survey) / source.factor;
    info->method = search.method;
    if (info->lower_bound > 0) list_bottleneck(&search, kept.rows, info);
}

spencer_status spencer_color(const spencer_matrix *matrix, const spencer_settings *settings,
                             int8_t *signs, spencer_info *info) {
    spencer_info result = spencer_empty_info();
    spencer_matrix view;
    spencer_job job;
    spencer_status status = spencer_open_call(&job, &view, matrix, settings, info);
    if (status) return status;
    if (!signs && view.columns) spencer_fail(&job, SPENCER_ERROR_NULL, -1, -1);
    if (!spencer_method_fits(job.settings.method, view.rows, view.columns))
        spencer_fail(&job, SPENCER_ERROR_METHOD, -1, -1);
    if (!job.status) color(&job, &view, signs, &result);
    return spencer_close_call(&job, &result, info);
}
