#ifndef _GNU_SOURCE
#define _GNU_SOURCE
#endif
#include "runtime/system.h"

#include <math.h>
#include <stdlib.h>

/* Set, since a new thread gets only 128 kB from musl and 512 kB from macOS. */
enum { STACK_BYTES = 1 << 21 };

#ifdef _WIN32

#define WIN32_LEAN_AND_MEAN
#include <windows.h>

struct spencer_thread {
    HANDLE handle;
    void (*run)(void *);
    void *argument;
};

struct spencer_gate {
    SRWLOCK lock;
    CONDITION_VARIABLE signal;
};

double spencer_clock(void) {
    LARGE_INTEGER count, frequency;
    QueryPerformanceCounter(&count);
    QueryPerformanceFrequency(&frequency);
    return (double)count.QuadPart / (double)frequency.QuadPart;
}

int spencer_cores(void) {
    DWORD_PTR allowed, all;
    int count = 0;
    if (GetProcessAffinityMask(GetCurrentProcess(), &allowed, &all))
        for (; allowed; allowed &= allowed - 1) count++;
    if (count) return count; /* the mask is empty for a process in several groups of processors */
    SYSTEM_INFO system;
    GetSystemInfo(&system);
    return (int)system.dwNumberOfProcessors;
}

double spencer_physical_memory(void) {
    MEMORYSTATUSEX memory = {.dwLength = sizeof memory};
    return GlobalMemoryStatusEx(&memory) ? (double)memory.ullTotalPhys : INFINITY;
}

void spencer_prefer_huge_pages(void *memory, size_t bytes) { (void)memory, (void)bytes; }

static DWORD WINAPI enter_thread(void *argument) {
    spencer_thread *thread = argument;
    thread->run(thread->argument);
    return 0;
}

spencer_thread *spencer_thread_start(void (*run)(void *), void *argument) {
    spencer_thread *thread = calloc(1, sizeof *thread);
    if (!thread) return NULL;
    thread->run = run, thread->argument = argument;
    thread->handle = CreateThread(NULL, STACK_BYTES, enter_thread, thread,
                                  STACK_SIZE_PARAM_IS_A_RESERVATION, NULL);
    if (thread->handle) return thread;
    free(thread);
    return NULL;
}

void spencer_thread_join(spencer_thread *thread) {
    WaitForSingleObject(thread->handle, INFINITE);
    CloseHandle(thread->handle);
    free(thread);
}

void spencer_thread_yield(void) { SwitchToThread(); }

spencer_gate *spencer_gate_create(void) {
    spencer_gate *gate = calloc(1, sizeof *gate);
    if (!gate) return NULL;
    InitializeSRWLock(&gate->lock);
    InitializeConditionVariable(&gate->signal);
    return gate;
}

void spencer_gate_destroy(spencer_gate *gate) { free(gate); }

void spencer_gate_sleep(spencer_gate *gate, shared_count *count) {
    AcquireSRWLockExclusive(&gate->lock);
    while (shared_load(count) == 0)
        SleepConditionVariableSRW(&gate->signal, &gate->lock, INFINITE, 0);
    ReleaseSRWLockExclusive(&gate->lock);
}

void spencer_gate_wake(spencer_gate *gate) {
    AcquireSRWLockExclusive(&gate->lock);
    WakeAllConditionVariable(&gate->signal);
    ReleaseSRWLockExclusive(&gate->lock);
}

#else

#include <pthread.h>
#include <sched.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

struct spencer_thread {
    pthread_t handle;
    void (*run)(void *);
    void *argument;
};

struct spencer_gate {
    pthread_mutex_t lock;
    pthread_cond_t signal;
};

double spencer_clock(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

int spencer_cores(void) {
#ifdef __linux__
    cpu_set_t allowed;
    if (sched_getaffinity(0, sizeof allowed, &allowed) == 0) return CPU_COUNT(&allowed);
#endif
    long online = sysconf(_SC_NPROCESSORS_ONLN);
    return online > 0 ? (int)online : 1;
}

double spencer_physical_memory(void) {
    long pages = sysconf(_SC_PHYS_PAGES);
    return pages > 0 ? (double)pages * (double)sysconf(_SC_PAGESIZE) : INFINITY;
}

void spencer_prefer_huge_pages(void *memory, size_t bytes) {
#ifdef MADV_HUGEPAGE
    const size_t huge_page = (size_t)1 << 21;
    size_t skipped = (huge_page - (uintptr_t)memory % huge_page) % huge_page;
    if (bytes >= skipped + huge_page)
        madvise((char *)memory + skipped, (bytes - skipped) / huge_page * huge_page, MADV_HUGEPAGE);
#else
    (void)memory, (void)bytes;
#endif
}

static void *enter_thread(void *argument) {
    spencer_thread *thread = argument;
    thread->run(thread->argument);
    return NULL;
}

spencer_thread *spencer_thread_start(void (*run)(void *), void *argument) {
    spencer_thread *thread = calloc(1, sizeof *thread);
    if (!thread) return NULL;
    thread->run = run, thread->argument = argument;
    pthread_attr_t options;
    if (pthread_attr_init(&options) == 0) {
        pthread_attr_setstacksize(&options, STACK_BYTES);
        int error = pthread_create(&thread->handle, &options, enter_thread, thread);
        pthread_attr_destroy(&options);
        if (!error) return thread;
    }
    free(thread);
    return NULL;
}

void spencer_thread_join(spencer_thread *thread) {
    pthread_join(thread->handle, NULL);
    free(thread);
}

void spencer_thread_yield(void) { sched_yield(); }

spencer_gate *spencer_gate_create(void) {
    spencer_gate *gate = calloc(1, sizeof *gate);
    if (gate && pthread_mutex_init(&gate->lock, NULL) == 0) {
        if (pthread_cond_init(&gate->signal, NULL) == 0) return gate;
        pthread_mutex_destroy(&gate->lock);
    }
    free(gate);
    return NULL;
}

void spencer_gate_destroy(spencer_gate *gate) {
    pthread_cond_destroy(&gate->signal);
    pthread_mutex_destroy(&gate->lock);
    free(gate);
}

void spencer_gate_sleep(spencer_gate *gate, shared_count *count) {
    pthread_mutex_lock(&gate->lock);
    while (shared_load(count) == 0) pthread_cond_wait(&gate->signal, &gate->lock);
    pthread_mutex_unlock(&gate->lock);
}

void spencer_gate_wake(spencer_gate *gate) {
    pthread_mutex_lock(&gate->lock);
    pthread_cond_broadcast(&gate->signal);
    pthread_mutex_unlock(&gate->lock);
}

#endif
