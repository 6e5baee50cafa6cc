/* Threads that live for one call. Each claims the next range of a loop, and the caller waits only
 * for claimed ranges, so a thread that gets no core holds nobody up. */
#include <stdlib.h>

#include "runtime/job.h"
#include "runtime/system.h"

/* In vectorized entries, of which about five pass in a nanosecond. */
static const double RANGE_COST = 4e4, WORTH_SHARING = 1.5e5, WORTH_A_THREAD = 2e6;
static const double MAX_RANGES = 1 << 20, RANGES_PER_THREAD = 16, LONGEST_RANGE = 1e7;
/* An idle thread spins this many seconds, because loops come in quick runs, and then sleeps. */
static const double PATIENCE = 3e-4;
enum { SPINS_PER_YIELD = 2000, CLOSING = -1 };

typedef struct pool_member {
    spencer_thread *thread;
    spencer_pool *pool;
    int number;
} pool_member;

struct spencer_pool {
    shared_count unclaimed, sleepers;
    char apart[64];
    shared_count unfinished, cancelled;
    spencer_task task;
    void *context;
    int64_t count, range_size, ranges;
    spencer_gate *gate;
    int helpers;
    pool_member members[MAX_THREADS];
};

static bool run_one_range(spencer_pool *pool, int worker) {
    int64_t unclaimed;
    do {
        unclaimed = shared_load(&pool->unclaimed);
        if (unclaimed <= 0) return false;
    } while (!shared_replace(&pool->unclaimed, unclaimed, unclaimed - 1));
    int64_t begin = (pool->ranges - unclaimed) * pool->range_size;
    if (!shared_load(&pool->cancelled))
        pool->task(pool->context, begin, LESSER(begin + pool->range_size, pool->count), worker);
    shared_add(&pool->unfinished, -1);
    return true;
}

static void wait_for_work(spencer_pool *pool) {
    double since = spencer_clock();
    for (int spins = 1; shared_load(&pool->unclaimed) == 0; spins++) {
        if (spins % SPINS_PER_YIELD) continue;
        if (spencer_clock() - since < PATIENCE) {
            spencer_thread_yield();
        } else {
            shared_add(&pool->sleepers, 1);
            spencer_gate_sleep(pool->gate, &pool->unclaimed);
            shared_add(&pool->sleepers, -1);
            return;
        }
    }
}

static void help(void *argument) {
    pool_member *member = argument;
    while (shared_load(&member->pool->unclaimed) != CLOSING)
        if (!run_one_range(member->pool, member->number)) wait_for_work(member->pool);
}

/* Threads only save time, so the call goes on with as many as it can get. */
static void open_pool(spencer_job *job) {
    if (spencer_settle_threads(job) == 1) return;
    spencer_pool *pool = calloc(1, sizeof *pool);
    if (!pool || !(pool->gate = spencer_gate_create())) {
        free(pool);
        job->threads = 1;
        return;
    }
    for (; pool->helpers < job->threads - 1; pool->helpers++) {
        pool_member *member = &pool->members[pool->helpers];
        member->pool = pool;
        member->number = pool->helpers + 1;
        if (!(member->thread = spencer_thread_start(help, member))) break;
    }
    job->pool = pool;
}

void spencer_pool_close(spencer_job *job) {
    spencer_pool *pool = job->pool;
    if (!pool) return;
    shared_add(&pool->unclaimed, CLOSING);
    spencer_gate_wake(pool->gate);
    for (int k = 0; k < pool->helpers; k++) spencer_thread_join(pool->members[k].thread);
    spencer_gate_destroy(pool->gate);
    free(pool);
    job->pool = NULL;
}

bool spencer_task_cancelled(spencer_job *job, int worker) {
    if (worker != 0) return shared_load(&job->pool->cancelled) != 0;
    spencer_poll(job);
    if (job->status && job->pool) shared_add(&job->pool->cancelled, 1);
    return job->status != SPENCER_OK;
}

static void share(spencer_job *job, int64_t count, int64_t range_size, spencer_task task,
                  void *context) {
    spencer_pool *pool = job->pool;
    pool->task = task;
    pool->context = context;
    pool->count = count;
    pool->range_size = range_size;
    pool->ranges = divide_up(count, range_size);
    shared_add(&pool->unfinished, pool->ranges);
    shared_add(&pool->unclaimed, pool->ranges);
    if (shared_load(&pool->sleepers)) spencer_gate_wake(pool->gate);
    while (run_one_range(pool, 0)) spencer_task_cancelled(job, 0);
    for (int64_t spins = 1; shared_load(&pool->unfinished); spins++) {
        if (spins % SPINS_PER_YIELD) continue;
        spencer_task_cancelled(job, 0);
        spencer_thread_yield();
    }
}

void spencer_parallel(spencer_job *job, int64_t count, double cost, spencer_task task,
                      void *context) {
    if (job->status || count <= 0) return;
    double total = (double)count * cost;
    if (!job->pool && job->threads > 1 && total >= WORTH_A_THREAD) open_pool(job);
    bool shared = job->pool && total >= WORTH_SHARING;
    double ranges = shared ? LESSER(total / RANGE_COST, RANGES_PER_THREAD * job->threads) : 1;
    ranges = clamp(total / LONGEST_RANGE, ranges, MAX_RANGES);
    int64_t range_size = divide_up(count, (int64_t)ranges);
    if (shared) {
        share(job, count, range_size, task, context);
        return;
    }
    for (int64_t begin = 0; begin < count && !job->status; begin += range_size) {
        task(context, begin, LESSER(begin + range_size, count), 0);
        if (total >= RANGE_COST) spencer_poll(job);
    }
}

void spencer_parallel_apart(spencer_job *job, int64_t count, spencer_task task, void *context) {
    if (job->status || count <= 0) return;
    if (!job->pool && job->threads > 1) open_pool(job);
    if (job->pool)
        share(job, count, 1, task, context);
    else
        task(context, 0, count, 0);
}
