#include "check.h"

_Thread_local long allocations_until_failure = -1;

void *__real_calloc(size_t count, size_t size);
void *__wrap_calloc(size_t count, size_t size) {
    bool fails = allocations_until_failure >= 0 && allocations_until_failure-- == 0;
    return fails ? NULL : __real_calloc(count, size);
}

/* With any argument, only what uses threads. */
int main(int count, char **arguments) {
    (void)arguments;
    test_threads();
    test_round_in_threads();
    if (count == 1) {
        test_interface();
        test_walk();
        test_views();
        test_engines();
        test_round();
    }
    puts("C tests passed");
    return 0;
}
