/* The public entry point: checks, a search, and a recomputed result. */
#include "search.h"
#include "system.h"

/* The struct sizes of the first release, which every later one accepts. */
#define FIRST_SIZE(type, last) (offsetof(type, last) + sizeof(((type *)0)->last))

enum { LARGEST_STRUCT = 4096 };

static const spencer_settings DEFAULTS = {
    .struct_size = sizeof(spencer_settings), .effort = 1, .time_limit = INFINITY};

spencer_status spencer_init_settings(spencer_settings *settings, size_t struct_size) {
    if (!settings) return SPENCER_ERROR_NULL;
    if (struct_size < FIRST_SIZE(spencer_settings, progress_context))
        return SPENCER_ERROR_STRUCT_SIZE;
    memset(settings, 0, struct_size);
    memcpy(settings, &DEFAULTS, LESSER(struct_size, sizeof DEFAULTS));
    settings->struct_size = struct_size;
    return SPENCER_OK;
}

/* Copies a caller's struct over ours, which holds the defaults for fields that an earlier header
 * lacks. Fields from a later header must be zero, since they ask for what we cannot do. */
static bool take_struct(void *own, size_t own_size, size_t first_size, const void *given) {
    size_t size;
    memcpy(&size, given, sizeof size);
    if (size < first_size || size > LARGEST_STRUCT) return false;
    memcpy(own, given, LESSER(size, own_size));
    for (size_t k = own_size; k < size; k++)
        if (((const char *)given)[k]) return false;
    return true;
}

static spencer_status check_settings(const spencer_settings *settings, const spencer_matrix *view) {
    if (settings->method < 0 || settings->method > SPENCER_METHOD_PAIRING ||
        settings->threads < 0 || !(settings->effort > 0) || !isfinite(settings->effort) ||
        !(settings->time_limit >= 0))
        return SPENCER_ERROR_SETTINGS;
    bool unfit =
        (settings->method == SPENCER_METHOD_EXHAUSTIVE &&
         view->columns > SPENCER_MAX_EXHAUSTIVE_COLUMNS) ||
        (settings->method == SPENCER_METHOD_DIFFERENCING && view->rows > 1) ||
        (settings->method == SPENCER_METHOD_MULTIFLIP && view->rows > SPENCER_MAX_MULTIFLIP_ROWS);
    return unfit ? SPENCER_ERROR_METHOD : SPENCER_OK;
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
    for (int64_t j = 0; j < view->columns; j++) signs[j] = random_sign(&search.random);
    if (survey.nonzeros) spencer_run_method(&search, &survey);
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
    spencer_settings own = DEFAULTS;
    spencer_matrix view = {0};
    if (!matrix) return SPENCER_ERROR_NULL;
    if (!take_struct(&view, sizeof view, FIRST_SIZE(spencer_matrix, index_type), matrix) ||
        !take_struct(&own, sizeof own, FIRST_SIZE(spencer_settings, progress_context),
                     settings ? settings : &DEFAULTS) ||
        (info && info->struct_size < FIRST_SIZE(spencer_info, error_column)))
        return SPENCER_ERROR_STRUCT_SIZE;
    spencer_job job;
    spencer_job_open(&job, &own);
    job.status = !signs && view.columns ? SPENCER_ERROR_NULL : check_settings(&own, &view);
    if (!job.status) color(&job, &view, signs, &result);
    spencer_job_close(&job);
    result.seconds = spencer_clock() - job.started;
    result.error_row = job.error_row;
    result.error_column = job.error_column;
    if (info) {
        result.struct_size = info->struct_size;
        memcpy(info, &result, LESSER(info->struct_size, sizeof result));
    }
    return job.status;
}
