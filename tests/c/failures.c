/* Makes the library's allocations fail. */
#define _POSIX_C_SOURCE 200809L
#include "check.h"

PER_THREAD long allocations_until_failure = -1;

void *__real_calloc(size_t count, size_t size);
void __real_free(void *memory);

static bool is_due(void) {
    return allocations_until_failure >= 0 && allocations_until_failure-- == 0;
}

#ifdef _WIN32

void *__wrap_calloc(size_t count, size_t size) {
    return is_due() ? NULL : __real_calloc(count, size);
}
void __wrap_free(void *memory) { __real_free(memory); }
void begin_failures(long first_few) { CHECK(!first_few && "Windows has no fork"); }
void end_failures(spencer_status status) { (void)status; }

#else

#include <sys/wait.h>
#include <unistd.h>

static _Thread_local struct {
    long first_few, seen, next, held;
    bool is_child;
} forks;

/* Freed memory is held back to catch its use, and a fork takes longer the more there is. */
const char *__asan_default_options(void) { return "quarantine_size_mb=32"; }

/* True in the child, for which the parent waits. */
static bool fork_if_due(void) {
    if (!forks.first_few || forks.is_child || forks.seen++ < forks.next) return false;
    forks.next += 1 + forks.next / forks.first_few;
    CHECK(fflush(stdout) == 0);
    pid_t child = fork();
    int status;
    if (child) CHECK(child > 0 && waitpid(child, &status, 0) == child && status == 0);
    return forks.is_child = !child;
}

void *__wrap_calloc(size_t count, size_t size) {
    if (is_due() || fork_if_due()) return NULL;
    forks.held++;
    return __real_calloc(count, size);
}

void __wrap_free(void *memory) {
    forks.held -= memory != NULL;
    __real_free(memory);
}

void begin_failures(long first_few) {
    forks.first_few = first_few;
    forks.seen = forks.next = forks.held = 0;
}

void end_failures(spencer_status status) {
    CHECK(status == (forks.is_child ? SPENCER_ERROR_MEMORY : SPENCER_OK));
    CHECK(forks.seen > 0 && forks.held == 0);
    if (forks.is_child) _exit(0);
    forks.first_few = 0;
}

#endif
