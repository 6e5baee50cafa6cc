/* spencer_color: checks, a search, and a recomputed result. */
#include "call.h"
#include "kernels/types.h"
#include "matrix/rows.h"
#include "plan.h"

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

static void color(spencer_job *job, const spencer_matrix *view, int8_t *signs, spencer_info *info) {
    spencer_source source;
    spencer_source_open(job, view, &source);
    spencer_survey survey = spencer_admit(job, &source, job->settings.target);
    if (job->status) return;
    spencer_search search = {.job = job,
                             .source = &source,
                             .random = {random_mix(job->settings.seed)},
                             .signs = signs,
                             .best = INFINITY,
                             .unit = 1 / source.factor};
    search.is_exact = spencer_sums_are_exact(job, &source, &survey);
    search.is_rounded = type_is_integer(view->value_type) && survey_largest(&survey) >= 0x1p53;
    search.bottleneck = TAKE(job, view->rows, uint8_t);
    if (job->status) return;
    for (int64_t j = 0; j < view->columns; j++) signs[j] = random_sign(&search.random);
    if (survey.nonzeros)
        spencer_follow_plan(&search, &survey);
    else
        bound_by_target(&search);
    int8_t turn = source.target ? 1 : random_sign(&search.random);
    for (int64_t j = 0; j < view->columns; j++) signs[j] = (int8_t)(signs[j] * turn);
    spencer_verify(&search);
    /* The tolerance is for reals, and must not cover up the last digits of large integers. */
    bool is_blurred = type_is_integer(view->value_type) &&
                      survey_largest(&survey) * (double)view->columns >= 0x1p53;
    bool optimal = is_within_bound(&search, search.best) && !is_blurred;
    info->discrepancy = search.best / source.factor;
    info->lower_bound = LESSER(search.lower, search.best) / source.factor;
    if (info->lower_bound * source.factor > search.lower)
        info->lower_bound = nextafter(info->lower_bound, 0);
    info->largest_entry = survey_largest(&survey) / source.factor;
    info->method = search.method;
    info->outcome = optimal ? SPENCER_OUTCOME_OPTIMAL : job->outcome;
    for (int64_t i = 0; info->lower_bound > 0 && i < view->rows; i++) {
        if (!search.bottleneck[i]) continue;
        if (job->settings.bottleneck && info->bottleneck_rows < job->settings.bottleneck_room)
            job->settings.bottleneck[info->bottleneck_rows] = i;
        info->bottleneck_rows++;
    }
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
