/* Compiles every kernel on the vector type of the file that includes this. */

FORCE_INLINE vec vec_mul_add(vec a, vec b, vec c) { return vec_add(vec_mul(a, b), c); }

FORCE_INLINE vec vec_clamp(vec a, float low, float high) {
    return vec_min(vec_max(a, vec_set(low)), vec_set(high));
}

FORCE_INLINE float vec_largest(vec a) {
    float lanes[8];
    vec_store(lanes, a);
    for (int k = 1; k < 8; k++) lanes[0] = GREATER(lanes[0], lanes[k]);
    return lanes[0];
}

/* To about five digits. Arguments are held within +-40, which keeps results and their squares
 * clear of overflow and of slow subnormals. */
FORCE_INLINE vec vec_exp(vec a) {
    const vec rounder = vec_set(0x1.8p23f);
    vec power = vec_mul(vec_clamp(a, -40, 40), vec_set(1.44269504f));
    vec whole = vec_sub(vec_add(power, rounder), rounder);
    vec rest = vec_mul(vec_sub(power, whole), vec_set(0.69314718f));
    vec series = vec_mul_add(rest, vec_set(1.0f / 120), vec_set(1.0f / 24));
    series = vec_mul_add(series, rest, vec_set(1.0f / 6));
    series = vec_mul_add(series, rest, vec_set(0.5f));
    series = vec_mul_add(series, rest, vec_set(1));
    return vec_mul(vec_mul_add(series, rest, vec_set(1)), vec_power_of_two(whole));
}

#include "kernels/kernels_columns.h"
#include "kernels/kernels_messages.h"
#include "kernels/kernels_moves.h"
#include "kernels/kernels_relax.h"
#include "kernels/kernels_source.h"
#include "kernels/kernels_splitting.h"
/* These use the panels' loop, from the file above. */
#include "kernels/kernels_selecting.h"

static const spencer_kernels KERNELS = {
    .widen = widen,
    .survey = survey_values,
    .survey_bytes = survey_bytes,
    .all_multiples = all_multiples,
    .narrow = narrow,
    .pack = pack,
    .pack_bytes = pack_bytes,
    .signed_sum = signed_sum,
    .signed_sum_bytes = signed_sum_bytes,
    .add_values = add_values,
    .add_bytes = add_bytes,
    .profile_patch = profile_patch,
    .multiply_patch = multiply_patch,
    .largest_sum = largest_sum,
    .take_squares = take_squares,
    .add_column = add_column,
    .penalty_change = penalty_change,
    .sketch_column = sketch_column,
    .relax = RELAX_KERNELS,
    .update_rows = update_rows,
    .magnetize = magnetize,
    .read_column = read_column,
    .weighted_squares = weighted_squares,
    .find_beyond = find_beyond,
    .to_bytes = to_bytes,
    .dot = dot,
    .add_byte_columns = add_byte_columns,
    .dot_byte_columns = dot_byte_columns,
    .make_tables = make_tables,
    .look_up = look_up,
    .choose_move = choose_move,
    .place_unit = place_unit,
    .add_products = add_products,
    .add_gaps = add_gaps,
    .add_distances = add_distances,
    .choose_swap = choose_swap,
    .add_gaussian_distances = add_gaussian_distances,
    .choose_cheapest = choose_cheapest,
    .price_exchange = price_exchange,
    .add_exchange = add_exchange,
    .exchange_powers = exchange_powers,
};
