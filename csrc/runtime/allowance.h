/* How many cores the surroundings allow this process. Both are INT_MAX where nothing limits it. */
#ifndef SPENCER_ALLOWANCE_H
#define SPENCER_ALLOWANCE_H

/* By a value of OMP_NUM_THREADS, which may be null. In a list, the outermost level counts. */
int spencer_threads_asked(const char *text);

/* By the CPU quota of the process's control group and of those above it, rounded up. `root` is put
 * before /proc and /sys. */
int spencer_cpu_quota(const char *root);

#endif
