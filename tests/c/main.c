#include <inttypes.h>

#include "check.h"

/* FNV-1a. */
uint64_t add_to_digest(uint64_t digest, const void *bytes, size_t count) {
    for (size_t k = 0; k < count; k++)
        digest = (digest ^ ((const uint8_t *)bytes)[k]) * 0x100000001b3u;
    return digest;
}

void print_digest(const char *name, size_t number, uint64_t digest) {
    printf("%s %d: %016" PRIx64 "\n", name, (int)number, digest);
}

static void test_results(void) {
    test_allowance();
    test_kernels();
    test_interface();
    test_walk();
    test_views();
    test_engines(false);
    test_round(false);
    test_split(false);
    test_selections(false);
}

/* The one argument names a group of tests. */
int main(int count, char **arguments) {
    CHECK(count == 2);
    if (strcmp(arguments[1], "results") == 0) {
        test_results();
    } else if (strcmp(arguments[1], "allocations") == 0) {
        test_engines(true);
        test_round(true);
        test_split(true);
        test_selections(true);
    } else {
        CHECK(strcmp(arguments[1], "threads") == 0);
        test_threads();
        test_round_in_threads();
        test_split_in_threads();
        test_selections_in_threads();
        test_levels();
    }
    fprintf(stderr, "C tests passed: %s %s\n", arguments[0], arguments[1]);
    return 0;
}
