/* The kernels of the split search: placing one unit, distances between units, and the best swap. */

FORCE_INLINE void add_to_node(float *node, vec step, float times) {
    vec_store(node, vec_mul_add(step, vec_set(times), vec_load(node)));
}

FORCE_INLINE float *tree_node(const placing *self, float *tree, int level, uint8_t bin) {
    return tree + GROUP_LANES * (self->firsts[level] + (bin >> self->shifts[level]));
}

/* Half of what the unit would add to the weighted squares of the sums, but for a constant. */
FORCE_INLINE vec price_unit(const placing *self, const unit_view *unit, const int levels) {
    vec price = vec_set(0), trees = price;
    float own = 0;
    for (int j = 0; j < self->scores; j++) {
        price =
            vec_mul_add(vec_load(self->means + j * GROUP_LANES), vec_set(unit->values[j]), price);
        own += unit->values[j] * unit->values[j];
    }
    price = vec_mul(price, vec_set(self->mean_weight));
    own *= self->mean_weight;
    for (int64_t r = 0; r < unit->rows; r++) {
        const uint8_t *bins = unit->bins + r * self->ladders;
        float mass = unit->row_masses ? unit->row_masses[r] : 1;
        vec row = vec_set(0);
        for (int j = 0; j < self->ladders; j++) {
            float *tree = self->trees + (int64_t)j * self->tree_nodes * GROUP_LANES;
            vec path = vec_load(tree_node(self, tree, 0, bins[j]));
            for (int level = 1; level < levels; level++)
                path = vec_add(path, vec_load(tree_node(self, tree, level, bins[j])));
            row = vec_add(row, path);
        }
        trees = vec_mul_add(row, vec_set(mass), trees);
        own += mass * mass * self->own_weight;
    }
    for (int64_t k = 0; k < unit->entries; k++) {
        int64_t feature = unit->features[k];
        float amount = unit->amounts ? unit->amounts[k] : 1;
        price = vec_mul_add(vec_load(self->labels + feature * GROUP_LANES), vec_set(amount), price);
        own += amount * amount * self->feature_weights[feature];
    }
    price = vec_mul_add(vec_load(self->shares), vec_set(-own), vec_add(price, trees));
    return vec_mul_add(vec_load(self->ahead), vec_set(self->size_weight * unit->load), price);
}

FORCE_INLINE int place_on_levels(placing *self, const unit_view *unit, int lane, const int levels) {
    static const float ONE_LANE[2 * GROUP_LANES] = {[GROUP_LANES] = 1};
    if (lane < 0) {
        float prices[GROUP_LANES];
        vec_store(prices, vec_if_less(vec_set(0), vec_load(self->room),
                                      price_unit(self, unit, levels), vec_set(INFINITY)));
        float least = prices[lane = 0];
        for (int k = 1; k < GROUP_LANES; k++) {
            lane = prices[k] < least ? k : lane;
            least = LESSER(prices[k], least);
        }
        vec chosen = vec_load(ONE_LANE + GROUP_LANES - lane);
        vec_store(self->room, vec_sub(vec_load(self->room), chosen));
        add_to_node(self->ahead, vec_sub(chosen, vec_load(self->pace)), unit->load);
    }
    vec step = vec_sub(vec_load(ONE_LANE + GROUP_LANES - lane), vec_load(self->shares));
    for (int j = 0; j < self->scores; j++)
        add_to_node(self->means + j * GROUP_LANES, step, unit->values[j]);
    for (int64_t r = 0; r < unit->rows; r++) {
        const uint8_t *bins = unit->bins + r * self->ladders;
        vec row = unit->row_masses ? vec_mul(step, vec_set(unit->row_masses[r])) : step;
        for (int j = 0; j < self->ladders; j++) {
            float *tree = self->trees + (int64_t)j * self->tree_nodes * GROUP_LANES;
            vec weighted = vec_mul(row, vec_set(self->ladder_weights[j]));
            for (int level = 0; level < levels; level++)
                add_to_node(tree_node(self, tree, level, bins[j]), weighted,
                            self->level_weights[level]);
        }
    }
    for (int64_t k = 0; k < unit->entries; k++) {
        int64_t feature = unit->features[k];
        float amount = unit->amounts ? unit->amounts[k] : 1;
        add_to_node(self->labels + feature * GROUP_LANES, step,
                    amount * self->feature_weights[feature]);
    }
    return lane;
}

static int place_unit(placing *self, const unit_view *unit, int lane) {
    return self->levels == 4 ? place_on_levels(self, unit, lane, 4)
                             : place_on_levels(self, unit, lane, self->levels);
}

/* Adds term(entry) of `count` columns to out, a panel step at a time, in four running sums. */
#define OVER_COLUMNS(start, column, term, finish)                                                  \
    for (int64_t at = 0; at < width; at += PANEL_STEP) {                                           \
        vec sums[4] = {start, start, start, start};                                                \
        for (int64_t j = 0; j < count; j++) {                                                      \
            const float *entries = panel + (column) * width + at;                                  \
            vec number = vec_set(numbers[j]);                                                      \
            for (int k = 0; k < 4; k++)                                                            \
                sums[k] = vec_add(sums[k], term(vec_load(entries + 8 * k), number));               \
        }                                                                                          \
        for (int k = 0; k < 4; k++) add_to_node(out + at + 8 * k, finish(sums[k]), times);         \
    }

FORCE_INLINE vec vec_same(vec a) { return a; }
FORCE_INLINE vec vec_gap(vec a, vec b) { return vec_abs(vec_sub(a, b)); }
FORCE_INLINE vec vec_squared_gap(vec a, vec b) { return vec_mul(vec_sub(a, b), vec_sub(a, b)); }

static void add_products(const float *panel, int64_t width, const int32_t *columns,
                         const float *numbers, int64_t count, float times, float *out) {
    OVER_COLUMNS(vec_set(0), columns ? columns[j] : j, vec_mul, vec_same)
}

static void add_gaps(const float *panel, int64_t width, const float *numbers, int64_t count,
                     float times, float *out) {
    OVER_COLUMNS(vec_set(0), j, vec_gap, vec_same)
}

static void add_distances(const float *panel, int64_t width, const float *numbers, int64_t count,
                          float times,
                          float *out){OVER_COLUMNS(vec_set(0), j, vec_squared_gap, vec_sqrt)}

FORCE_INLINE vec swap_prices(const swap_scan *self, const float *seconds, int first, int at,
                             const bool has_loads) {
    vec prices = vec_add(vec_load(self->pairs + first * self->width + at), vec_load(seconds + at));
    if (!has_loads) return prices;
    vec passed = vec_sub(vec_set(self->loads[first]), vec_load(self->loads + at));
    vec beyond = vec_sub(passed, vec_clamp(passed, self->least, self->most));
    return vec_mul_add(vec_mul(beyond, beyond), vec_set(self->price), prices);
}

FORCE_INLINE swap_choice scan_swaps(const swap_scan *self, const bool has_loads) {
    static const float PLACES[8] = {0, 1, 2, 3, 4, 5, 6, 7};
    float *firsts = self->scratch, *seconds = firsts + self->width, least;
    int end = (int)round_up(self->count, 16);
    for (int at = 0; at < end; at += 8) {
        vec own = vec_load(self->own + at), field = vec_load(self->field + at);
        vec_store(firsts + at, vec_add(vec_sub(own, field), vec_load(self->barred_first + at)));
        vec_store(seconds + at, vec_add(vec_add(own, field), vec_load(self->barred_second + at)));
    }
    vec best = vec_set(INFINITY), where = vec_set(-1);
    for (int k = 0; k < self->first_count; k++) {
        int first = self->firsts[k];
        vec even = vec_set(INFINITY), odd = even;
        for (int at = self->begin; at < end; at += 16) {
            even = vec_min(even, swap_prices(self, seconds, first, at, has_loads));
            odd = vec_min(odd, swap_prices(self, seconds, first, at + 8, has_loads));
        }
        vec row = vec_add(vec_min(even, odd), vec_set(firsts[first]));
        where = vec_if_less(row, best, vec_set((float)first), where);
        best = vec_min(row, best);
    }
    swap_choice choice = {lowest_lane(best, where, &least), -1};
    if (choice.first < 0) return choice;
    best = vec_set(INFINITY), where = vec_set(-1);
    for (int at = self->begin; at < end; at += 8) {
        vec prices = swap_prices(self, seconds, choice.first, at, has_loads);
        where = vec_if_less(prices, best, vec_add(vec_load(PLACES), vec_set((float)at)), where);
        best = vec_min(prices, best);
    }
    choice.second = lowest_lane(best, where, &least);
    return choice;
}

static swap_choice choose_swap(const swap_scan *self) {
    return self->loads ? scan_swaps(self, true) : scan_swaps(self, false);
}
