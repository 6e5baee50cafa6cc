/* spencer_round: takes the caller's structs, and checks what needs no look at the matrix. */
#include "round.h"

#include "call.h"

spencer_status spencer_round_with(spencer_colorer colorer, void *context,
                                  const spencer_matrix *matrix, const spencer_rounding *rounding,
                                  const spencer_settings *settings, int8_t *z, spencer_info *info) {
    spencer_info result = spencer_empty_info();
    spencer_matrix view;
    spencer_job job;
    spencer_status status = spencer_open_call(&job, &view, matrix, settings, info);
    if (status) return status;
    rounder self = {.job = &job, .colorer = colorer, .context = context};
    self.random.state = random_mix(job.settings.seed);
    if (rounding && !spencer_take_struct(&self.wanted, sizeof self.wanted,
                                         FIRST_SIZE(spencer_rounding, unbiased), rounding))
        spencer_fail(&job, SPENCER_ERROR_STRUCT_SIZE, -1, -1);
    if (!rounding || (view.columns && (!z || !self.wanted.chances)))
        spencer_fail(&job, SPENCER_ERROR_NULL, -1, -1);
    bool endless = isinf(job.settings.effort) && isinf(job.settings.time_limit);
    bool is_share = self.wanted.randomness >= 0 && self.wanted.randomness <= !!self.wanted.unbiased;
    if (job.settings.target || endless || !is_share)
        spencer_fail(&job, SPENCER_ERROR_SETTINGS, -1, -1);
    if (!job.status) spencer_round_matrix(&self, &view, z, &result);
    return spencer_close_call(&job, &result, info);
}

spencer_status spencer_round(const spencer_matrix *matrix, const spencer_rounding *rounding,
                             const spencer_settings *settings, int8_t *z, spencer_info *info) {
    return spencer_round_with(NULL, NULL, matrix, rounding, settings, z, info);
}
