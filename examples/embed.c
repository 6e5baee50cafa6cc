/* Colors a matrix of signs with no Python in the process, and checks the result. Also valid C++. */
#include <spencer.h>
#include <stdio.h>
#include <stdlib.h>

enum { N = 400 };
static int8_t entries[N][N];

int main(void) {
    uint32_t state = 1;
    for (int i = 0; i < N; i++) {
        for (int j = 0; j < N; j++) {
            state = state * 1664525u + 1013904223u;
            entries[i][j] = state >> 31 ? 1 : -1;
        }
    }

    spencer_matrix matrix = spencer_dense_matrix(N, N, SPENCER_INT8, entries);
    spencer_settings settings = spencer_default_settings();
    spencer_info info = spencer_empty_info();
    int8_t signs[N];
    settings.seed = 7;
    spencer_status status = spencer_color(&matrix, &settings, signs, &info);
    if (status != SPENCER_OK) {
        fprintf(stderr, "spencer: %s\n", spencer_status_message(status));
        return EXIT_FAILURE;
    }

    int largest = 0;
    for (int i = 0; i < N; i++) {
        int sum = 0;
        for (int j = 0; j < N; j++) sum += entries[i][j] * signs[j];
        if (abs(sum) > largest) largest = abs(sum);
    }
    printf("discrepancy %d\n", largest);
    for (int j = 0; j < N; j++) putchar(signs[j] > 0 ? '+' : '-');
    putchar('\n');
    /* Random signs give about 3 sqrt(N), which is 60. */
    return largest == info.discrepancy && largest <= 30 ? EXIT_SUCCESS : EXIT_FAILURE;
}
