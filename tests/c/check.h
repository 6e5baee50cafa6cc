/* What the C tests share. They are linked with calloc and free wrapped, and run under sanitizers.
 */
#ifndef SPENCER_TESTS_CHECK_H
#define SPENCER_TESTS_CHECK_H

#include <math.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

#include "runtime/random.h"
#include "spencer.h"

#define CHECK(condition)                                                                           \
    do {                                                                                           \
        if (condition) break;                                                                      \
        fprintf(stderr, "%s:%d: %s\n", __FILE__, __LINE__, #condition);                            \
        exit(1);                                                                                   \
    } while (0)

/* MinGW keeps a thread's own variables in memory from calloc, whose wrapper must read this one. */
#ifdef _WIN32
#define PER_THREAD
#else
#define PER_THREAD _Thread_local
#endif

/* The allocation after this many more fails. Negative: none does, or one just did. */
extern PER_THREAD long allocations_until_failure;
/* Around a call on one thread. At each of its first few allocations, and ever more rarely after, a
 * copy of the process goes on with that allocation failed, and must report it and free the rest. */
void begin_failures(long first_few);
void end_failures(spencer_status status);

uint64_t add_to_digest(uint64_t digest, const void *bytes, size_t count);
/* The Makefile compares these lines between processors and kernel paths. */
void print_digest(const char *name, size_t number, uint64_t digest);

void test_allowance(void);
void test_kernels(void);
void test_engines(bool fail_allocations);
void test_views(void);
void test_interface(void);
void test_walk(void);
void test_threads(void);
void test_levels(void);
void test_round(bool fail_allocations);
void test_round_in_threads(void);
void test_split(bool fail_allocations);
void test_split_in_threads(void);
void test_selections(bool fail_allocations);
void test_selections_in_threads(void);

#endif
