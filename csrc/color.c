/* spencer_color: checks, a search, and a recomputed result. */
#include "call.h"
#include "plan.h"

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
    for (int64_t j = 0; j < view->columns; j++) signs[j] = random_sign(&search.random);
    if (survey.nonzeros) spencer_follow_plan(&search, &survey);
    int8_t turn = source.target ? 1 : random_sign(&search.random);
    for (int64_t j = 0; j < view->columns; j++) signs[j] = (int8_t)(signs[j] * turn);
    spencer_verify(&search);
    double value = search.best;
    bool optimal = !survey.nonzeros || value <= search.lower * (1 + 0x1p-50);
    info->discrepancy = value / source.factor;
    info->lower_bound = (optimal ? value : search.lower) / source.factor;
    info->largest_entry = survey_largest(&survey) / source.factor;
    info->method = search.method;
    info->outcome = optimal ? SPENCER_OUTCOME_OPTIMAL : job->outcome;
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
