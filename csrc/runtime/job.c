#include "runtime/job.h"

#include <stdlib.h>

#include "runtime/allowance.h"

enum { CACHE_LINE = 64 };
static const double REPORT_INTERVAL = 0.02;

/* Lies just before the memory that it describes. */
struct spencer_block {
    spencer_block *next;
    void *allocation;
    int64_t number;
};

void spencer_job_open(spencer_job *job, const spencer_settings *settings,
                      const struct spencer_kernels *kernels) {
    *job = (spencer_job){.settings = *settings,
                         .kernels = kernels,
                         .error_row = -1,
                         .error_column = -1,
                         .started = spencer_clock(),
                         .discrepancy = INFINITY,
                         .span = 1};
    int threads = settings->threads;
    if (!threads) {
        int cores = spencer_cores(), asked = spencer_threads_asked(getenv("OMP_NUM_THREADS"));
        threads = LESSER(cores, asked);
    }
    job->threads = LESSER(threads, MAX_THREADS);
}

int spencer_settle_threads(spencer_job *job) {
    int quota = job->settings.threads ? job->threads : spencer_cpu_quota("");
    return job->threads = LESSER(job->threads, quota);
}

void spencer_open_part(spencer_job *part, spencer_job *whole, shared_count *needless) {
    spencer_settings settings = whole->settings;
    settings.threads = 1, settings.progress = NULL;
    spencer_job_open(part, &settings, whole->kernels);
    part->started = whole->started;
    part->whole = whole, part->needless = needless;
}

void spencer_join_part(spencer_job *part) {
    spencer_job *whole = part->whole;
    spencer_job_close(part);
    whole->ticks += part->ticks;
    if (part->status) spencer_fail(whole, part->status, -1, -1);
    if (part->outcome == SPENCER_OUTCOME_TIME_LIMIT && !whole->stopped)
        whole->outcome = part->outcome;
}

void spencer_job_close(spencer_job *job) {
    spencer_pool_close(job);
    spencer_release(job, 0);
}

void spencer_fail(spencer_job *job, spencer_status status, int64_t row, int64_t column) {
    if (job->status) return;
    job->status = status;
    shared_add(&job->halted, 1);
    job->error_row = row;
    job->error_column = column;
}

static void stop(spencer_job *job, spencer_outcome outcome) {
    if (job->stopped) return;
    job->outcome = outcome;
    job->stopped = true;
    shared_add(&job->halted, 1);
}

bool spencer_poll(spencer_job *job) {
    if (job->status) return false;
    const spencer_settings *settings = &job->settings;
    double elapsed = spencer_clock() - job->started;
    if (elapsed >= settings->time_limit) stop(job, SPENCER_OUTCOME_TIME_LIMIT);
    if (job->whole) {
        if (job->worker == 0) spencer_poll(job->whole);
        if (shared_load(&job->whole->halted) || shared_load(job->needless))
            stop(job, SPENCER_OUTCOME_STOPPED);
    }
    if (settings->progress && elapsed >= job->next_report) {
        double fraction =
            GREATER(job->span_start + job->span * job->fraction, elapsed / settings->time_limit);
        int answer =
            settings->progress(settings->progress_context, LESSER(fraction, 1), job->discrepancy);
        if (answer > 0) stop(job, SPENCER_OUTCOME_STOPPED);
        if (answer < 0) spencer_fail(job, SPENCER_ERROR_ABANDONED, -1, -1);
        job->next_report = spencer_clock() - job->started + REPORT_INTERVAL;
    }
    return !job->stopped && !job->status;
}

void *spencer_take(spencer_job *job, int64_t count, size_t size) {
    if (job->status) return NULL;
    const size_t header = sizeof(spencer_block) + CACHE_LINE;
    bool fits = (uint64_t)count <= (SIZE_MAX / 2 - header) / size;
    char *allocation = fits ? calloc(1, (size_t)count * size + header) : NULL;
    if (!allocation) {
        spencer_fail(job, SPENCER_ERROR_MEMORY, -1, -1);
        return NULL;
    }
    char *memory = allocation + header - (uintptr_t)(allocation + header) % CACHE_LINE;
    spencer_block *block = (spencer_block *)(void *)memory - 1;
    *block = (spencer_block){job->blocks, allocation, job->blocks_taken++};
    job->blocks = block;
    spencer_prefer_huge_pages(memory, (size_t)count * size);
    return memory;
}

void spencer_give_back(spencer_job *job, void *memory) {
    if (!memory) return;
    spencer_block *block = (spencer_block *)memory - 1, **link = &job->blocks;
    while (*link != block) link = &(*link)->next;
    *link = block->next;
    free(block->allocation);
}

void spencer_release(spencer_job *job, int64_t mark) {
    while (job->blocks && job->blocks->number >= mark) spencer_give_back(job, job->blocks + 1);
}
