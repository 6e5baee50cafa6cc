/* What one call owns: its memory, its threads, its clock and its status. */
#ifndef SPENCER_JOB_H
#define SPENCER_JOB_H

#include "runtime/common.h"
#include "runtime/system.h"
#include "spencer.h"

enum { MAX_THREADS = 16 };

typedef struct spencer_block spencer_block;
typedef struct spencer_pool spencer_pool;

typedef struct spencer_job {
    spencer_settings settings;
    const struct spencer_kernels *kernels;
    spencer_status status; /* the first error; once set, all work is skipped */
    int64_t error_row, error_column;
    spencer_outcome outcome; /* other than FINISHED once the clock or the caller has cut in */
    bool stopped;
    double started, next_report;
    double fraction, discrepancy; /* what the progress callback is told, */
    double span_start, span;      /* once the fraction is fitted into this part of the whole */
    double ticks;                 /* the work done, in vectorized entries */
    int64_t unpolled;             /* see spencer_pace */
    shared_count halted;          /* tells its parts that it has stopped or failed */
    /* A part of another job runs on one of that job's threads, with memory of its own. */
    struct spencer_job *whole;
    int worker;
    shared_count *needless; /* once this is not zero, the part may stop */
    spencer_block *blocks;
    int64_t blocks_taken;
    int threads;
    spencer_pool *pool;
} spencer_job;

void spencer_job_open(spencer_job *job, const spencer_settings *settings,
                      const struct spencer_kernels *kernels);
/* Lowers a default number of threads to the CPU quota, and returns it. That takes reading files, so
 * it waits until the threads are wanted. */
int spencer_settle_threads(spencer_job *job);
/* A part is closed like any job. Then its ticks, its outcome and its error go to the whole. */
void spencer_open_part(spencer_job *part, spencer_job *whole, shared_count *needless);
void spencer_join_part(spencer_job *part);
/* Joins the threads and frees all memory. */
void spencer_job_close(spencer_job *job);
void spencer_fail(spencer_job *job, spencer_status status, int64_t row, int64_t column);

/* Looks at the clock, and calls the progress callback when it is due. True if the search may go
 * on. Only for the calling thread. */
bool spencer_poll(spencer_job *job);
/* The same for a loop of steps too short for a look at the clock. It counts their entries, and
 * polls once they add up. */
static inline bool spencer_pace(spencer_job *job, int64_t entries) {
    if ((job->unpolled += entries) < 1 << 16) return !job->stopped && !job->status;
    job->unpolled = 0;
    return spencer_poll(job);
}

/* Zeroed memory on a cache line, or null with the status set: check the status after a group. */
void *spencer_take(spencer_job *job, int64_t count, size_t size);
#define TAKE(job, count, type) ((type *)spencer_take(job, count, sizeof(type)))
void spencer_give_back(spencer_job *job, void *memory);
/* Gives back all that was taken since job->blocks_taken was `mark`. */
void spencer_release(spencer_job *job, int64_t mark);

/* Work on the items from `begin` up to `end`, by thread number `worker`; 0 is the caller's. */
typedef void (*spencer_task)(void *context, int64_t begin, int64_t end, int worker);

/* Covers `count` items, each of about `cost` vectorized entries, on as many threads as that is
 * worth. The result must not depend on which thread takes which range. Ranges are skipped once the
 * status is set. */
void spencer_parallel(spencer_job *job, int64_t count, double cost, spencer_task task,
                      void *context);
/* The same for a few long items, which are handed out one by one, in order. */
void spencer_parallel_apart(spencer_job *job, int64_t count, spencer_task task, void *context);
/* For a task that can run long: true if it should return at once. */
bool spencer_task_cancelled(spencer_job *job, int worker);
void spencer_pool_close(spencer_job *job);

#endif
