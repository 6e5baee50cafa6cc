/* All that differs between operating systems: clock, cores, memory, threads and atomics. */
#ifndef SPENCER_SYSTEM_H
#define SPENCER_SYSTEM_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef _WIN32
#ifndef NOMINMAX
#define NOMINMAX
#endif
#define WIN32_LEAN_AND_MEAN
#include <windows.h>
typedef HANDLE thread_handle;
typedef SRWLOCK gate_lock;
typedef CONDITION_VARIABLE gate_signal;
#else
#include <pthread.h>
typedef pthread_t thread_handle;
typedef pthread_mutex_t gate_lock;
typedef pthread_cond_t gate_signal;
#endif

#ifdef _MSC_VER
typedef volatile LONG64 shared_count;
static inline int64_t shared_load(shared_count *count) { return InterlockedOr64(count, 0); }
static inline void shared_add(shared_count *count, int64_t change) {
    InterlockedAdd64(count, change);
}
static inline bool shared_replace(shared_count *count, int64_t old, int64_t value) {
    return InterlockedCompareExchange64(count, value, old) == old;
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

typedef struct spencer_thread {
    thread_handle handle;
    void (*run)(void *);
    void *argument;
} spencer_thread;

/* Where idle threads sleep. */
typedef struct spencer_gate {
    gate_lock lock;
    gate_signal signal;
} spencer_gate;

double spencer_clock(void);
int spencer_cores(void);
/* In bytes; infinity if unknown. */
double spencer_physical_memory(void);
/* Asking first refuses a task before a system that overcommits hands out what it does not have. */
static inline bool exceeds_memory(double bytes) {
    return bytes > 1e9 && bytes > spencer_physical_memory();
}
void spencer_prefer_huge_pages(void *memory, size_t bytes);

bool spencer_thread_start(spencer_thread *thread, void (*run)(void *), void *argument);
void spencer_thread_join(spencer_thread *thread);
void spencer_thread_yield(void);

bool spencer_gate_create(spencer_gate *gate);
void spencer_gate_destroy(spencer_gate *gate);
/* Sleeps while *count is 0. Whoever changes it then calls spencer_gate_wake. */
void spencer_gate_sleep(spencer_gate *gate, shared_count *count);
void spencer_gate_wake(spencer_gate *gate);

#endif
