#include "call.h"

#include "kernels/kernels.h"

enum { LARGEST_STRUCT = 4096, LAST_METHOD = SPENCER_METHOD_LATTICE };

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

bool spencer_take_struct(void *own, size_t own_size, size_t first_size, const void *given) {
    size_t size;
    memcpy(&size, given, sizeof size);
    if (size < first_size || size > LARGEST_STRUCT) return false;
    memcpy(own, given, LESSER(size, own_size));
    for (size_t k = own_size; k < size; k++)
        if (((const char *)given)[k]) return false;
    return true;
}

static bool in_range(const spencer_settings *settings) {
    bool can_end =
        isfinite(settings->effort) || isfinite(settings->time_limit) || settings->progress;
    return settings->method >= 0 && settings->method <= LAST_METHOD && settings->threads >= 0 &&
           settings->bottleneck_room >= 0 && settings->effort > 0 && can_end &&
           settings->time_limit >= 0;
}

spencer_status spencer_open_call(spencer_job *job, spencer_matrix *view,
                                 const spencer_matrix *matrix, const spencer_settings *settings,
                                 spencer_info *info) {
    bool is_short = info && info->struct_size < FIRST_SIZE(spencer_info, error_column);
    if (info && !is_short) info->error_row = info->error_column = -1;
    spencer_settings own = DEFAULTS;
    *view = (spencer_matrix){0};
    if (!matrix) return SPENCER_ERROR_NULL;
    if (!spencer_take_struct(view, sizeof *view, FIRST_SIZE(spencer_matrix, index_type), matrix) ||
        !spencer_take_struct(&own, sizeof own, FIRST_SIZE(spencer_settings, progress_context),
                             settings ? settings : &DEFAULTS) ||
        is_short)
        return SPENCER_ERROR_STRUCT_SIZE;
    spencer_job_open(job, &own, spencer_choose_kernels());
    if (!in_range(&own)) spencer_fail(job, SPENCER_ERROR_SETTINGS, -1, -1);
    return SPENCER_OK;
}

spencer_status spencer_close_call(spencer_job *job, spencer_info *result, spencer_info *info) {
    spencer_job_close(job);
    result->seconds = spencer_clock() - job->started;
    result->error_row = job->error_row;
    result->error_column = job->error_column;
    if (info) {
        result->struct_size = info->struct_size;
        memcpy(info, result, LESSER(info->struct_size, sizeof *result));
    }
    return job->status;
}
