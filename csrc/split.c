/* spencer_split: takes the caller's structs, and checks the sizes. */
#include "split.h"

#include "call.h"
#include "split/matrix_split.h"

static double *take_sizes(spencer_job *job, const spencer_splitting *wanted, int64_t rows) {
    int64_t groups = wanted->groups, left = rows;
    if (groups < 1 || groups > rows) spencer_fail(job, SPENCER_ERROR_SIZES, -1, -1);
    double *sizes = TAKE(job, groups, double);
    for (int64_t g = 0; !job->status && g < groups; g++) {
        int64_t size = wanted->sizes ? wanted->sizes[g] : divide_up(rows - g, groups);
        if (size < 1 || size > left || (g == groups - 1 && size < left))
            spencer_fail(job, SPENCER_ERROR_SIZES, -1, -1);
        else
            sizes[g] = (double)size, left -= size;
    }
    return sizes;
}

spencer_status spencer_split(const spencer_matrix *matrix, const spencer_splitting *splitting,
                             const spencer_settings *settings, int32_t *groups,
                             spencer_info *info) {
    spencer_info result = spencer_empty_info();
    spencer_splitting wanted = {0};
    spencer_matrix view;
    spencer_source source;
    spencer_job job;
    spencer_status status = spencer_open_call(&job, &view, matrix, settings, info);
    if (status) return status;
    if (!splitting || !groups)
        spencer_fail(&job, SPENCER_ERROR_NULL, -1, -1);
    else if (!spencer_take_struct(&wanted, sizeof wanted, FIRST_SIZE(spencer_splitting, is_class),
                                  splitting))
        spencer_fail(&job, SPENCER_ERROR_STRUCT_SIZE, -1, -1);
    if (job.settings.target) spencer_fail(&job, SPENCER_ERROR_SETTINGS, -1, -1);
    if (!job.status) spencer_source_open(&job, &view, &source);
    double *sizes = take_sizes(&job, &wanted, view.rows);
    if (!job.status) spencer_split_matrix(&job, &source, &wanted, sizes, groups, &result);
    result.outcome = job.outcome;
    return spencer_close_call(&job, &result, info);
}

spencer_status spencer_survey_call(const number_column *columns, int64_t count, int64_t rows,
                                   const spencer_settings *settings, column_extent *extents,
                                   double *samples) {
    spencer_job job;
    spencer_job_open(&job, settings, NULL);
    spencer_survey_columns(&job, columns, count, rows, extents, samples);
    spencer_job_close(&job);
    return job.status;
}

spencer_status spencer_split_call(const split_columns *columns, const split_request *request,
                                  const spencer_settings *settings, int32_t *groups) {
    spencer_job job;
    spencer_job_open(&job, settings, spencer_choose_kernels());
    spencer_draw_splits(&job, columns, request, groups);
    spencer_job_close(&job);
    return job.status;
}
