/* The default number of threads, on mock files in a temporary folder. */
#define _POSIX_C_SOURCE 200809L
#include "check.h"

#include <limits.h>
#include <sys/stat.h>

#include "runtime/allowance.h"
#include "runtime/job.h"

#ifdef __linux__

enum { LONGEST = 256, MOST_FILES = 6 };

typedef struct mock {
    int cores;
    const char *files[MOST_FILES][2]; /* name and content */
} mock;

#define GROUPS "/proc/self/cgroup"
#define V2 "/sys/fs/cgroup"
#define V1 "/sys/fs/cgroup/cpu"

static const mock MOCKS[] = {
    {INT_MAX, {{0}}},
    {2, {{GROUPS, "0::/\n"}, {V2 "/cpu.max", "150000 100000\n"}}},
    {1, {{GROUPS, "0::/\n"}, {V2 "/cpu.max", "1000 100000\n"}}},
    {INT_MAX, {{GROUPS, "0::/\n"}, {V2 "/cpu.max", "max 100000\n"}}},
    {INT_MAX, {{GROUPS, "0::/\n"}, {V2 "/cpu.max", "100000 0\n"}}},
    {INT_MAX, {{GROUPS, "junk\n:/\n0:\n0::/\n"}, {V2 "/cpu.max", ""}}},
    {3,
     {{GROUPS, "0::/pod/app/task\n"},
      {V2 "/pod/cpu.max", "300000 100000\n"},
      {V2 "/pod/app/cpu.max", "800000 100000\n"},
      {V2 "/pod/app/task/cpu.max", "max 100000\n"}}},
    {4,
     {{GROUPS, "5:cpuset:/other\n4:cpuacct,cpu:/not/mounted\n0::/\n"},
      {V1 "/cpu.cfs_quota_us", "200000\n"},
      {V1 "/cpu.cfs_period_us", "50000\n"},
      {V1 "/other/cpu.cfs_quota_us", "50000\n"},
      {V1 "/other/cpu.cfs_period_us", "50000\n"}}},
    {INT_MAX,
     {{GROUPS, "1:cpu:/\n"},
      {V1 "/cpu.cfs_quota_us", "-1\n"},
      {V1 "/cpu.cfs_period_us", "100000\n"}}},
};

static void check_quota(const mock *own) {
    char root[] = "/tmp/spencer-XXXXXX", paths[MOST_FILES][LONGEST];
    CHECK(mkdtemp(root));
    int count = 0;
    for (; own->files[count][0]; count++) {
        char *path = strcat(strcpy(paths[count], root), own->files[count][0]);
        for (char *slash = path + strlen(root); (slash = strchr(slash + 1, '/')); *slash = '/') {
            *slash = 0;
            mkdir(path, 0700);
        }
        FILE *file = fopen(path, "w");
        CHECK(file && fputs(own->files[count][1], file) >= 0 && !fclose(file));
    }
    CHECK(spencer_cpu_quota(root) == own->cores);
    while (count--)
        for (char *path = paths[count]; strcmp(path, root) && !remove(path);)
            *strrchr(path, '/') = 0;
    CHECK(!remove(root));
}

static void check_quotas(void) {
    for (size_t k = 0; k < sizeof MOCKS / sizeof *MOCKS; k++) check_quota(MOCKS + k);
}

#else
static void check_quotas(void) { CHECK(spencer_cpu_quota("") == INT_MAX); }
#endif

/* An empty text counts as no limit. */
static void limit_threads(const char *text) {
#ifdef _WIN32
    CHECK(_putenv_s("OMP_NUM_THREADS", text) == 0);
#else
    CHECK(setenv("OMP_NUM_THREADS", text, 1) == 0);
#endif
}

static int threads_for(int asked) {
    spencer_settings settings = spencer_default_settings();
    spencer_job job;
    settings.threads = asked;
    spencer_job_open(&job, &settings, NULL);
    return spencer_settle_threads(&job);
}

void test_allowance(void) {
    check_quotas();
    CHECK(spencer_threads_asked("3") == 3 && spencer_threads_asked(" 4 ,2") == 4);
    const char *junk[] = {NULL, "", "0", "-2", "two", "2x", "1.5", ",2", "99999999999999999999"};
    for (size_t k = 0; k < sizeof junk / sizeof *junk; k++)
        CHECK(spencer_threads_asked(junk[k]) == INT_MAX);
    limit_threads("1");
    CHECK(threads_for(0) == 1 && threads_for(3) == 3);
    limit_threads("100000");
    CHECK(threads_for(0) <= spencer_cores());
    limit_threads("");
}
