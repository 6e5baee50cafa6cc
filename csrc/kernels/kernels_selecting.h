/* The kernels of thinning and ordering. Counts and widths are multiples of 8. */

/* 1 - exp(-a) for a >= 0, to nearly all digits even where a is tiny: thinning weighs small
 * differences between long sums of these. */
FORCE_INLINE vec vec_saturate(vec a) {
    const vec rounder = vec_set(0x1.8p23f), one = vec_set(1);
    vec power = vec_mul(vec_min(a, vec_set(40)), vec_set(-1.44269504f));
    vec whole = vec_sub(vec_add(power, rounder), rounder);
    vec rest = vec_mul(vec_sub(power, whole), vec_set(0.69314718f));
    vec series = vec_mul_add(rest, vec_set(1.0f / 720), vec_set(1.0f / 120));
    series = vec_mul_add(series, rest, vec_set(1.0f / 24));
    series = vec_mul_add(series, rest, vec_set(1.0f / 6));
    series = vec_mul_add(series, rest, vec_set(0.5f));
    series = vec_mul(vec_mul_add(series, rest, one), rest);
    vec factor = vec_power_of_two(whole);
    return vec_sub(vec_sub(one, factor), vec_mul(series, factor));
}

static void add_gaussian_distances(const float *panel, int64_t width, const float *numbers,
                                   int64_t count, float times, float *out) {
    OVER_COLUMNS(vec_set(0), j, vec_squared_gap, vec_saturate);
}

static int choose_cheapest(const float *prices, const float *barred, const float *noise, float heat,
                           int count) {
    static const float PLACES[8] = {0, 1, 2, 3, 4, 5, 6, 7};
    vec best[2] = {vec_set(INFINITY), vec_set(INFINITY)}, where[2] = {vec_set(-1), vec_set(-1)};
    vec places = vec_load(PLACES);
    for (int at = 0; at < count; at += 16) {
        for (int k = 0; k < 2; k++) {
            vec price = vec_add(vec_load(prices + at + 8 * k), vec_load(barred + at + 8 * k));
            price = vec_mul_add(vec_load(noise + at + 8 * k), vec_set(-heat), price);
            where[k] = vec_if_less(price, best[k], places, where[k]);
            best[k] = vec_min(price, best[k]);
            places = vec_add(places, vec_set(8));
        }
    }
    float least;
    return lowest_lane(vec_min(best[1], best[0]), vec_if_less(best[1], best[0], where[1], where[0]),
                       &least);
}

static float price_exchange(const float *sums, const float *leaving, const float *coming,
                            int64_t width, float own) {
    vec price = vec_set(0);
    for (int64_t at = 0; at < width; at += 8) {
        vec step = vec_sub(vec_load(coming + at), vec_load(leaving + at));
        price = vec_mul_add(vec_mul_add(step, vec_set(own), vec_load(sums + at)), step, price);
    }
    return vec_sum(price);
}

static void add_exchange(float *sums, int64_t lines, const float *leaving, const float *coming,
                         int64_t width, float times) {
    for (int64_t line = 0; line < lines; line++)
        for (int64_t at = 0; at < width; at += 8)
            add_to_node(sums + line * width + at,
                        vec_sub(vec_load(coming + at), vec_load(leaving + at)), times);
}

/* The square is held in a range whose powers neither overflow nor become slow subnormals. */
FORCE_INLINE vec vec_high_power(vec a, const bool is_sharp) {
    a = vec_clamp(vec_mul(a, a), 1e-3f, 1e3f);
    a = vec_mul(a, a), a = vec_mul(a, a);
    return is_sharp ? vec_mul(a, a) : a;
}

FORCE_INLINE bool sum_powers(const float *sums, int64_t lines, const float *leaving,
                             const float *coming, int64_t width, const bool is_sharp, float limit,
                             float *powers) {
    for (int64_t line = 0; line < lines; line++, sums += width) {
        vec total = vec_set(0);
        for (int64_t at = 0; at < width; at += 8) {
            vec step = vec_sub(vec_load(coming + at), vec_load(leaving + at));
            total = vec_add(total, vec_high_power(vec_add(vec_load(sums + at), step), is_sharp));
        }
        if ((limit -= powers[line] = vec_sum(total)) < 0) return false;
    }
    return true;
}

static bool exchange_powers(const float *sums, int64_t lines, const float *leaving,
                            const float *coming, int64_t width, bool is_sharp, float limit,
                            float *powers) {
    return is_sharp ? sum_powers(sums, lines, leaving, coming, width, true, limit, powers)
                    : sum_powers(sums, lines, leaving, coming, width, false, limit, powers);
}
