/* One pass that gives each unit to the group that lacks it most.
 *
 * A ladder's bins are the leaves of a tree with up to four levels, and only the gaps of the tree's
 * nodes are kept, so a row touches at most four sums for each column. Eight groups fit in one SIMD
 * vector, one in each lane. With more, each lane first stands for several groups, and is then split
 * in its turn. A long table is cut into shards, which threads place independently.
 *
 * A seat is a place in a group that the deal gave to a stratum. The pass only decides which of the
 * stratum's units gets which seat, so sizes and strata stay as they were dealt. */
#include "runtime/ranked.h"
#include "split/search.h"
#include "split/tuning.h"

enum { LOOKAHEAD = 8, UNITS_PER_POLL = 4096, LONGEST_SHARD = 1 << 22 };

/* A stretch of the order, whose units are to be shared among `groups` groups from `first` on. */
typedef struct span {
    int64_t begin, end;
    int32_t first, groups, lanes;
} span;

typedef struct pass {
    split_search *search;
    int32_t *order, *seats;
    uint8_t *lane; /* the lane chosen for each position of the order */
    span *shards;
    placing *sums; /* for each thread */
    /* The progress before this level, and what each unit adds. */
    double progress, progress_per_unit;
} pass;

static span span_of(int64_t begin, int64_t end, int32_t first, int32_t groups) {
    int64_t reach = GROUP_LANES, lanes = 1;
    int depth = 1;
    for (; reach < groups; reach *= GROUP_LANES) depth++;
    while (pow((double)lanes, depth) < groups) lanes++;
    return (span){begin, end, first, groups, (int32_t)lanes};
}

static int lane_of(const span *span, int32_t group) {
    int64_t number = group - span->first;
    return (int)(span->lanes == span->groups ? number : number * span->lanes / span->groups);
}

static placing take_sums(spencer_job *job, const split_table *table) {
    placing sums = {.ladder_weights = table->ladder_weights,
                    .feature_weights = table->feature_weights,
                    .scores = table->scores,
                    .ladders = table->ladders,
                    .mean_weight = (float)PLACED_MEAN_WEIGHT};
    int shift = 0;
    while (1 << shift < table->bins) shift++;
    for (float path = 0; shift > 0; sums.levels++) {
        shift = GREATER(shift - 2, 0);
        sums.shifts[sums.levels] = shift, sums.firsts[sums.levels] = sums.tree_nodes;
        sums.tree_nodes += table->bins >> shift;
        path += sums.level_weights[sums.levels] = shift ? 1 : (float)LEAF_WEIGHT;
        for (int32_t j = 0; !shift && j < table->ladders; j++)
            sums.own_weight += path * table->ladder_weights[j];
    }
    double own = sums.own_weight + table->scores;
    for (int32_t f = 0; f < table->features; f++)
        own += table->feature_weights[f] * table->about[f].holders / (double)table->units;
    sums.size_weight = (float)(PLACED_SIZE_WEIGHT * GREATER(own, 1e-20));
    sums.means = TAKE(job, (int64_t)table->scores * GROUP_LANES, float);
    sums.trees = TAKE(job, (int64_t)table->ladders * sums.tree_nodes * GROUP_LANES, float);
    sums.labels = TAKE(job, (int64_t)table->features * GROUP_LANES, float);
    return sums;
}

static void clear_sums(const pass *self, const span *shard, placing *sums) {
    const split_table *table = self->search->table;
    const size_t node = GROUP_LANES * sizeof(float);
    memset(sums->means, 0, (size_t)table->scores * node);
    memset(sums->trees, 0, (size_t)table->ladders * (size_t)sums->tree_nodes * node);
    if (table->features <= shard->end - shard->begin)
        memset(sums->labels, 0, (size_t)table->features * node);
    else
        for (int64_t at = shard->begin; at < shard->end; at++)
            EACH_ENTRY(table, self->order[at], entry)
    memset(sums->labels + (int64_t)table->entries[entry] * GROUP_LANES, 0, node);
}

static int place_at(const pass *self, placing *sums, int64_t at, int lane) {
    const split_table *table = self->search->table;
    int64_t unit = self->order[at], row = first_row(table, unit), entry = first_entry(table, unit);
    int64_t later = self->order[LESSER(at + LOOKAHEAD, table->units - 1)];
    PREFETCH(table->values + later * table->scores);
    PREFETCH(table->values + (later + 1) * table->scores);
    PREFETCH(table->rungs + first_row(table, later) * table->ladders);
    if (table->starts) {
        PREFETCH(table->entries + table->starts[later]);
        PREFETCH(table->starts + self->order[LESSER(at + 2 * LOOKAHEAD, table->units - 1)]);
    }
    unit_view view = {table->values + unit * table->scores,
                      table->rungs + row * table->ladders,
                      table->row_masses ? table->row_masses + row : NULL,
                      table->entries ? table->entries + entry : NULL,
                      table->amounts ? table->amounts + entry : NULL,
                      first_row(table, unit + 1) - row,
                      first_entry(table, unit + 1) - entry,
                      (float)load_of(self->search, unit)};
    return self->search->job->kernels->place_unit(sums, &view, lane);
}

/* For the stratum that starts at `first`, counts each lane's seats that are left for free units.
 * Returns where the stratum ends. */
static int64_t open_stratum(const pass *self, const span *shard, int64_t first, placing *sums) {
    const split_search *search = self->search;
    const split_table *table = search->table;
    int64_t end = first, room[GROUP_LANES] = {0}, open = 0;
    int32_t stratum = stratum_of_unit(table, self->order[first]);
    for (; end < shard->end && stratum_of_unit(table, self->order[end]) == stratum; end++) {
        room[lane_of(shard, self->seats[end])]++;
        if (is_free(search, self->order[end]))
            open++;
        else
            room[lane_of(shard, search->group[self->order[end]])]--;
    }
    for (int k = 0; k < GROUP_LANES; k++) {
        sums->room[k] = (float)room[k], sums->ahead[k] = 0;
        sums->pace[k] = (float)room[k] / (float)GREATER(open, 1);
    }
    return end;
}

static void place_shard(const pass *self, const span *shard, placing *sums, int worker) {
    const split_search *search = self->search;
    double sizes[GROUP_LANES] = {0}, total = 0;
    for (int32_t g = shard->first; g < shard->first + shard->groups; g++)
        sizes[lane_of(shard, g)] += search->goal.sizes[g], total += search->goal.sizes[g];
    for (int k = 0; k < GROUP_LANES; k++) {
        sums->pace[k] = sums->shares[k] = (float)(sizes[k] / total);
        sums->room[k] = k < shard->lanes ? INFINITY : 0, sums->ahead[k] = 0;
    }
    for (int64_t at = shard->begin; search->held && at < shard->end; at++) {
        int32_t unit = self->order[at];
        if (is_free(search, unit)) continue;
        int lane = self->lane[at] =
            (uint8_t)place_at(self, sums, at, lane_of(shard, search->group[unit]));
        for (int k = 0; k < GROUP_LANES; k++)
            sums->ahead[k] += (float)load_of(search, unit) * ((k == lane) - sums->pace[k]);
    }
    for (int64_t at = shard->begin, end = at; at < shard->end; at++) {
        if (at == end && !search->goal.size_tier) end = open_stratum(self, shard, at, sums);
        if (is_free(search, self->order[at]))
            self->lane[at] = (uint8_t)place_at(self, sums, at, -1);
        if ((at + 1) % UNITS_PER_POLL) continue;
        if (worker == 0)
            search->job->fraction = GREATER(search->job->fraction,
                                            self->progress + self->progress_per_unit * (double)at);
        if (spencer_task_cancelled(search->job, worker) || shared_load(&search->job->halted))
            return;
    }
    clear_sums(self, shard, sums);
}

static void place_shards(void *context, int64_t begin, int64_t end, int worker) {
    const pass *self = context;
    placing sums = self->sums[worker];
    for (int64_t k = begin; k < end && !shared_load(&self->search->job->halted); k++)
        place_shard(self, self->shards + k, &sums, worker);
}

/* Each shard may leave a count a few rows off, which is much for a rare feature. So the more
 * features there are, the longer a shard must be. */
static int64_t cut_into_shards(const split_table *table, span whole, span *shards) {
    int64_t length = whole.end - whole.begin;
    int64_t least = (int64_t)GREATER(SHARD_UNITS, 8.0 * table->features), count = 1;
    while (2 * count <= length / least && (count < MAX_THREADS || length / count > LONGEST_SHARD))
        count *= 2;
    count = GREATER(count, divide_up(length, LONGEST_SHARD));
    for (int64_t k = 0; k < count; k++) {
        shards[k] = whole;
        shards[k].begin = whole.begin + k * length / count;
        shards[k].end = whole.begin + (k + 1) * length / count;
    }
    return count;
}

/* Sorts a span's units and seats by lane. A lane of one group is then done. The others are written
 * to `parts`, to be split further, and their number is returned. */
static int64_t part_lanes(pass *self, span whole, int32_t *spare, int32_t *groups, span *parts) {
    int64_t starts[GROUP_LANES + 1] = {0}, next[GROUP_LANES], count = 0;
    if (whole.lanes == whole.groups) {
        for (int64_t at = whole.begin; at < whole.end; at++)
            groups[self->order[at]] = whole.first + self->lane[at];
        return 0;
    }
    for (int64_t at = whole.begin; at < whole.end; at++) starts[self->lane[at] + 1]++;
    for (int k = 0; k < GROUP_LANES; k++) starts[k + 1] += starts[k];
    for (int are_seats = 0; are_seats <= !self->search->goal.size_tier; are_seats++) {
        int32_t *list = are_seats ? self->seats : self->order;
        memcpy(next, starts, sizeof next);
        for (int64_t at = whole.begin; at < whole.end; at++)
            spare[next[are_seats ? lane_of(&whole, list[at]) : self->lane[at]]++] = list[at];
        memcpy(list + whole.begin, spare, (size_t)starts[GROUP_LANES] * sizeof *list);
    }
    for (int64_t k = 0; k < whole.lanes; k++) {
        int64_t first = divide_up(k * whole.groups, whole.lanes);
        int64_t end = divide_up((k + 1) * whole.groups, whole.lanes);
        span part = span_of(whole.begin + starts[k], whole.begin + starts[k + 1],
                            (int32_t)(whole.first + first), (int32_t)(end - first));
        if (part.groups > 1) parts[count++] = part;
        for (int64_t at = part.begin; part.groups == 1 && at < part.end; at++)
            groups[self->order[at]] = part.first;
    }
    return count;
}

/* Light units can make up for heavy ones, but not the other way round. Sorting by the power of two
 * of the load is enough for that, and leaves similar units in random order. */
static void put_heavy_first(split_search *search, int32_t *order, int32_t *keys, int32_t *spare) {
    enum { DOUBLINGS = 64 };
    const split_table *table = search->table;
    for (int64_t unit = 0; unit < table->units; unit++) {
        keys[unit] =
            (int32_t)clamp(DOUBLINGS / 2 - logb(load_of(search, unit) + 1e-30), 0, DOUBLINGS - 1);
    }
    if (spencer_sort_by_key(search->job, order, table->units, keys, DOUBLINGS, spare))
        memcpy(order, spare, (size_t)table->units * sizeof *order);
}

void spencer_place(split_search *search, int32_t *order) {
    spencer_job *job = search->job;
    const split_table *table = search->table;
    int64_t mark = job->blocks_taken, units = table->units, groups = search->goal.groups;
    if (!spencer_poll(job)) return;
    /* With several levels the result is written only at the end, so that a pass that is cut short
     * leaves the deal intact. */
    bool has_levels = groups > GROUP_LANES;
    pass self = {search,
                 order,
                 TAKE(job, units, int32_t),
                 TAKE(job, units, uint8_t),
                 TAKE(job, groups + units / (int64_t)SHARD_UNITS + 1, span),
                 TAKE(job, job->threads, placing)};
    span *spans = TAKE(job, groups, span), *parts = TAKE(job, groups, span);
    int32_t *spare = has_levels || search->goal.size_tier ? TAKE(job, units, int32_t) : NULL;
    int32_t *placed = has_levels ? TAKE(job, units, int32_t) : search->group;
    for (int k = 0; !job->status && k < job->threads; k++) self.sums[k] = take_sums(job, table);
    if (job->status) return;
    if (search->goal.size_tier) put_heavy_first(search, order, self.seats, spare);
    for (int64_t at = 0; at < units; at++) self.seats[at] = search->group[order[at]];
    spans[0] = span_of(0, units, 0, (int32_t)groups);
    double cost = 20.0 * (double)(table->rows * (table->ladders + 4) + units * table->scores +
                                  entry_count(table));
    int64_t count = 1;
    while (count) {
        int64_t shards = 0, made = 0;
        self.progress = job->fraction;
        self.progress_per_unit =
            (search->progress_end - job->fraction) / (has_levels ? 8 : 2) / (double)units;
        for (int64_t k = 0; k < count; k++)
            shards += cut_into_shards(table, spans[k], self.shards + shards);
        if (shards > 1)
            spencer_parallel(job, shards, cost / (double)shards, place_shards, &self);
        else
            place_shards(&self, 0, 1, 0);
        if (!spencer_poll(job)) break;
        for (int64_t k = 0; k < count; k++)
            made += part_lanes(&self, spans[k], spare, placed, parts + made);
        memcpy(spans, parts, (size_t)(count = made) * sizeof *spans);
    }
    if (has_levels && !count) memcpy(search->group, placed, (size_t)units * sizeof *placed);
    spencer_release(job, mark);
}
