/* Colors a matrix of signs and splits a table, with no Python in the process, and checks the
 * results. Also valid C++. */
#include <spencer.h>
#include <stdio.h>
#include <stdlib.h>

enum { N = 400 };
static int8_t entries[N][N];

/* Five folds of a table whose columns are a number and a class. */
static int split_table(void) {
    static double table[N][2];
    for (int i = 0; i < N; i++) table[i][0] = 0.01 * i * i, table[i][1] = i % 4;
    const uint8_t is_class[2] = {0, 1};
    spencer_matrix matrix = spencer_dense_matrix(N, 2, SPENCER_FLOAT64, table);
    spencer_splitting splitting = spencer_splitting_into(5);
    splitting.is_class = is_class;
    int32_t folds[N];
    if (spencer_split(&matrix, &splitting, NULL, folds, NULL) != SPENCER_OK) return 0;

    int counts[5][4] = {{0}}, is_even = 1;
    for (int i = 0; i < N; i++) counts[folds[i]][i % 4]++;
    for (int k = 0; k < 20; k++) is_even &= counts[k / 4][k % 4] == N / 20;
    printf("every fold has its share of every class: %s\n", is_even ? "yes" : "no");
    return is_even;
}

int main(void) {
    if (!split_table()) return EXIT_FAILURE;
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
