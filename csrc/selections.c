#include "selections.h"

spencer_status spencer_thin_call(const point_cloud *cloud, int64_t count,
                                 const spencer_settings *settings, int32_t *chosen) {
    spencer_job job;
    spencer_job_open(&job, settings, spencer_choose_kernels());
    spencer_thin_points(&job, cloud, count, chosen);
    spencer_job_close(&job);
    return job.status;
}

spencer_status spencer_order_call(const split_columns *columns, const spencer_settings *settings,
                                  int32_t *order) {
    spencer_job job;
    spencer_job_open(&job, settings, spencer_choose_kernels());
    spencer_order_rows(&job, columns, order);
    spencer_job_close(&job);
    return job.status;
}
