/* What the entry points share: the caller's structs, which may come from any release's header. */
#ifndef SPENCER_CALL_H
#define SPENCER_CALL_H

#include "runtime/job.h"

/* A struct's size in the release that introduced it, which every later one accepts. */
#define FIRST_SIZE(type, last) (offsetof(type, last) + sizeof(((type *)0)->last))

/* Copies a caller's struct over ours, which holds the defaults for fields that an earlier header
 * lacks. Fields from a later header must be zero, since they ask for what we cannot do. */
bool spencer_take_struct(void *own, size_t own_size, size_t first_size, const void *given);

/* Opens a job with the caller's settings, which may be null, and copies the view. If this fails,
 * there is nothing to close. A setting out of range is left in the job's status. */
spencer_status spencer_open_call(spencer_job *job, spencer_matrix *view,
                                 const spencer_matrix *matrix, const spencer_settings *settings,
                                 spencer_info *info);
/* Closes the job, and gives the caller as much of `result` as `info` has room for. */
spencer_status spencer_close_call(spencer_job *job, spencer_info *result, spencer_info *info);

#endif
