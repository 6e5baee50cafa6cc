/* The kernel of the multi-column search: every move tried on one point. */

FORCE_INLINE int lowest_lane(vec scores, vec numbers, float *lowest) {
    float score[8], number[8];
    vec_store(score, scores);
    vec_store(number, numbers);
    int best = 0;
    for (int k = 1; k < 8; k++) best = score[k] < score[best] ? k : best;
    *lowest = score[best];
    return (int)number[best];
}

static move_choice choose_move(const float *moves, const float *barred, int count, int rows,
                               const float *point) {
    static const float PLACES[8] = {0, 1, 2, 3, 4, 5, 6, 7};
    vec numbers = vec_load(PLACES), by_squares = vec_set(-1), by_largest = by_squares;
    vec least_squares = vec_set(INFINITY), least_largest = least_squares;
    for (int first = 0; first < count; first += 8, numbers = vec_add(numbers, vec_set(8))) {
        vec squares = vec_load(barred + first), largest = squares;
        for (int i = 0; i < rows; i++, moves += 8) {
            vec moved = vec_add(vec_load(moves), vec_set(point[i]));
            squares = vec_mul_add(moved, moved, squares);
            largest = vec_max(largest, vec_abs(moved));
        }
        by_squares = vec_if_less(squares, least_squares, numbers, by_squares);
        by_largest = vec_if_less(largest, least_largest, numbers, by_largest);
        least_squares = vec_min(squares, least_squares);
        least_largest = vec_min(largest, least_largest);
    }
    move_choice choice;
    choice.by_squares = lowest_lane(least_squares, by_squares, &choice.squares);
    choice.by_largest = lowest_lane(least_largest, by_largest, &choice.largest);
    return choice;
}
