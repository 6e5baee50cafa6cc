#include "measure.h"

#include "call.h"
#include "matrix/source.h"

static void measure(spencer_job *job, const spencer_matrix *view, const int8_t *signs,
                    const double *less, double *sums) {
    const double *target = job->settings.target;
    spencer_source source;
    spencer_source_open(job, view, &source);
    spencer_survey survey = spencer_admit(job, &source, target);
    kept_lines kept = spencer_squeeze(job, &source, &survey, less);
    int64_t m = source.view.rows, n = source.view.columns;
    int8_t *kept_signs = kept.columns && signs ? TAKE(job, n, int8_t) : NULL;
    double *found = kept.rows ? TAKE(job, m, double) : sums;
    if (job->status) return;
    for (int64_t j = 0; kept_signs && j < n; j++) kept_signs[j] = signs[kept.columns[j]];
    if (kept_signs) signs = kept_signs;
    bool is_exact = less || spencer_is_vast(&source, &survey) ||
                    spencer_is_doubtful(&source, spencer_source_sums(job, &source, signs, found));
    if (is_exact) spencer_callers_sums(job, &source, signs, less, found);
    double factor = is_exact ? 1 : source.factor;
    for (int64_t i = 0; kept.rows && target && i < view->rows; i++) sums[i] = -target[i];
    for (int64_t i = 0; i < m; i++) sums[kept.rows ? kept.rows[i] : i] = found[i] / factor;
}

spencer_status spencer_row_sums(const spencer_matrix *matrix, const spencer_settings *settings,
                                const int8_t *signs, const double *less, double *sums) {
    spencer_info result = spencer_empty_info();
    spencer_matrix view;
    spencer_job job;
    spencer_status status = spencer_open_call(&job, &view, matrix, settings, NULL);
    if (status) return status;
    if (!job.status) measure(&job, &view, signs, less, sums);
    return spencer_close_call(&job, &result, NULL);
}
