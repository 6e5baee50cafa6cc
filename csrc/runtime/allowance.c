#include "runtime/allowance.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>

#include "runtime/common.h"

int spencer_threads_asked(const char *text) {
    if (!text) return INT_MAX;
    char *end;
    long long count = strtoll(text, &end, 10);
    end += strspn(end, " \t\r\n");
    return count < 1 || count > INT_MAX || (*end && *end != ',') ? INT_MAX : (int)count;
}

#ifdef __linux__

enum { LONGEST = 4096 };

/* The parts of the path end with a null. */
static FILE *open_joined(const char *const *parts) {
    char path[LONGEST] = "";
    for (; *parts; parts++) {
        if (strlen(path) + strlen(*parts) >= sizeof path) return NULL;
        strcat(path, *parts);
    }
    return fopen(path, "re");
}

/* The first two numbers of a group's file. One that is missing, or is "max", is left as it was. */
static void read_numbers(const char *root, const char *mount, const char *group, const char *name,
                         long long *numbers) {
    FILE *file = open_joined((const char *[]){root, mount, group, name, NULL});
    if (!file) return;
    char line[64], *at = fgets(line, sizeof line, file), *end;
    for (int k = 0; at && k < 2; k++, at = end) {
        long long number = strtoll(at, &end, 10);
        if (end != at) numbers[k] = number;
    }
    fclose(file);
}

static int quota_of(const char *root, bool is_unified, const char *group) {
    long long times[3] = {0}; /* the quota, and the period that it is for */
    if (is_unified) {
        read_numbers(root, "/sys/fs/cgroup", group, "/cpu.max", times);
    } else {
        read_numbers(root, "/sys/fs/cgroup/cpu", group, "/cpu.cfs_quota_us", times);
        if (times[0] > 0)
            read_numbers(root, "/sys/fs/cgroup/cpu", group, "/cpu.cfs_period_us", times + 1);
    }
    if (times[0] < 1 || times[1] < 1) return INT_MAX;
    return (int)LESSER((times[0] - 1) / times[1] + 1, INT_MAX);
}

/* A container often has its own group mounted at the top, under a path that names the host's. So a
 * group that is not there is passed over. */
static int least_quota(const char *root, bool is_unified, char *group) {
    int least = INT_MAX;
    for (char *end = group + (group[1] ? strlen(group) : 0); end; end = strrchr(group, '/')) {
        *end = 0;
        int quota = quota_of(root, is_unified, group);
        least = LESSER(least, quota);
    }
    return least;
}

static bool lists_cpu(const char *controllers) {
    for (const char *at = controllers; (at = strstr(at, "cpu")); at++)
        if ((at == controllers || at[-1] == ',') && (!at[3] || at[3] == ',')) return true;
    return false;
}

int spencer_cpu_quota(const char *root) {
    FILE *groups = open_joined((const char *[]){root, "/proc/self/cgroup", NULL});
    if (!groups) return INT_MAX;
    int least = INT_MAX;
    /* Each line is number:controllers:/path. That of version 2 names no controllers. */
    for (char line[LONGEST]; fgets(line, sizeof line, groups);) {
        line[strcspn(line, "\n")] = 0;
        char *controllers = strchr(line, ':'), *group = strstr(line, ":/");
        if (!group || group == controllers) continue;
        controllers++, *group++ = 0;
        if (*controllers && !lists_cpu(controllers)) continue;
        int quota = least_quota(root, !*controllers, group);
        least = LESSER(least, quota);
    }
    fclose(groups);
    return least;
}

#else

int spencer_cpu_quota(const char *root) {
    (void)root;
    return INT_MAX;
}

#endif
