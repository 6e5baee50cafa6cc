/* All that differs between operating systems: clock, cores, memory, threads and atomics. Their
 * headers stay in system.c, since windows.h takes names as plain as SIZE and NEAR. */
#ifndef SPENCER_SYSTEM_H
#define SPENCER_SYSTEM_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* MSVC has no settled stdatomic.h. MinGW takes its branch too, so that the tests run it. */
#ifdef _WIN32
#include <intrin.h>
typedef volatile int64_t shared_count;
static inline int64_t shared_load(shared_count *count) {
#if defined(_M_X64) && !defined(_M_ARM64EC)
    /* All writes are locked, so x86 orders a plain read. With a locked one, threads that wait in a
     * loop would keep taking the count's cache line from those that work. */
    int64_t value = *count;
    _ReadWriteBarrier();
    return value;
#else
    return _InterlockedCompareExchange64(count, 0, 0);
#endif
}
static inline bool shared_replace(shared_count *count, int64_t old, int64_t value) {
    return _InterlockedCompareExchange64(count, value, old) == old;
}
static inline void shared_add(shared_count *count, int64_t change) {
    int64_t old;
    do old = shared_load(count);
    while (!shared_replace(count, old, old + change));
}
#else
#include <stdatomic.h>
typedef _Atomic int64_t shared_count;
static inline int64_t shared_load(shared_count *count) { return atomic_load(count); }
static inline void shared_add(shared_count *count, int64_t change) {
    atomic_fetch_add(count, change);
}
static inline bool shared_replace(shared_count *count, int64_t old, int64_t value) {
    return atomic_compare_exchange_strong(count, &old, value);
}
#endif

typedef struct spencer_thread spencer_thread;
/* Where idle threads sleep. */
typedef struct spencer_gate spencer_gate;

double spencer_clock(void);
int spencer_cores(void);
/* In bytes; infinity if unknown. */
double spencer_physical_memory(void);
/* Asking first refuses a task before a system that overcommits hands out what it does not have. */
static inline bool exceeds_memory(double bytes) {
    return bytes > 1e9 && bytes > spencer_physical_memory();
}
void spencer_prefer_huge_pages(void *memory, size_t bytes);

/* Null if the system has no thread to give. Joining frees it. */
spencer_thread *spencer_thread_start(void (*run)(void *), void *argument);
void spencer_thread_join(spencer_thread *thread);
void spencer_thread_yield(void);

/* Null on failure. */
spencer_gate *spencer_gate_create(void);
void spencer_gate_destroy(spencer_gate *gate);
/* Sleeps while *count is 0. Whoever changes it then calls spencer_gate_wake. */
void spencer_gate_sleep(spencer_gate *gate, shared_count *count);
void spencer_gate_wake(spencer_gate *gate);

#endif
