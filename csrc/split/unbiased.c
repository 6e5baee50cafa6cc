/* Splits and samples with exact chances, after Lovasz, Spencer and Vesztergombi.
 *
 * Each chance is rounded at random to a few binary digits. From the lowest digit up, the units that
 * have a 1 there are split into two halves that look alike. A fair coin decides which half has that
 * digit's value added, and which has it taken off. That clears the digit and keeps every
 * expectation, so each chance ends as 0 or 1. */
#include "round/chances.h"
#include "runtime/ranked.h"
#include "split/draws.h"
#include "split/tuning.h"

/* A search among some of the units of `whole`. Its memory is the job's, and the caller releases
 * it. */
static split_search search_of_part(split_search *whole, const int32_t *units, int64_t count,
                                   split_table *table) {
    spencer_job *job = whole->job;
    split_search part = *whole;
    part.random.state = random_bits(&whole->random);
    part.group = TAKE(job, count, int32_t);
    if (count == whole->table->units) return part;
    *table = spencer_take_units(job, whole->table, units, count, NULL);
    part.table = table;
    part.held = whole->held ? TAKE(job, count, uint8_t) : NULL;
    if (job->status) return part;
    spencer_count_features(table);
    for (int64_t k = 0; part.held && k < count; k++) part.held[k] = whole->held[units[k]];
    return part;
}

/* Lets a part take a share of the time and of the progress that are left. */
static void allot(split_search *part, const split_search *whole, double share) {
    double now = spencer_clock(), done = whole->job->fraction;
    part->deadline = now + (whole->deadline - now) * share;
    part->progress_end = done + (whole->progress_end - done) * share;
}

/* When time is up: adds and takes off the digit in turn, which still keeps chances and strata. */
static void clear_bit_by_turns(spencer_chances *p, int bit) {
    int32_t change = random_sign(p->random) * (1 << bit);
    for (int64_t k = 0; k < p->count; k++)
        if (p->units[p->order[k]] >> bit & 1) p->units[p->order[k]] += change, change = -change;
}

static void clear_bit(split_search *search, spencer_chances *p, int bit, int32_t *units) {
    spencer_job *job = search->job;
    int64_t mark = job->blocks_taken, count = 0;
    for (int32_t unit = 0; unit < p->columns; unit++)
        units[count] = unit, count += p->units[unit] >> bit & 1;
    if (!count) return;
    split_table table;
    split_search part = search_of_part(search, units, count, &table);
    const double sizes[2] = {(double)count / 2, (double)count / 2}, shares[2] = {0.5, 0.5};
    double weight = pow(EFFORT_PER_BIT, p->bits - 1 - bit);
    part.goal = spencer_goal(2, sizes, shares);
    part.goal.settling = bit == p->bits - 1 ? search->goal.settling : 0;
    part.effort *= weight * (1 - EFFORT_PER_BIT);
    allot(&part, search, weight);
    part.progress_end = job->fraction + (search->progress_end - job->fraction) / (p->bits - bit);
    if (!job->status) spencer_search_split(&part);
    job->fraction = part.progress_end;
    int32_t winner = random_sign(&search->random) > 0;
    for (int64_t k = 0; !job->status && k < count; k++)
        p->units[units[k]] += (part.group[k] == winner ? 1 : -1) * (1 << bit);
    spencer_release(job, mark);
}

void spencer_sample_units(split_search *search, const double *chances) {
    spencer_job *job = search->job;
    const split_table *table = search->table;
    int64_t mark = job->blocks_taken, units = table->units;
    int64_t *strata = table->stratum ? TAKE(job, units, int64_t) : NULL;
    int32_t *number_of = TAKE(job, table->strata, int32_t), *listed = TAKE(job, units + 1, int32_t);
    spencer_chances p = {job,
                         &search->random,
                         units,
                         chances,
                         strata,
                         true,
                         TAKE(job, units, int32_t),
                         .units = search->group};
    if (job->status) return;
    for (int32_t unit = 0, count = 0; strata && unit < units; unit++) {
        if (!number_of[table->stratum[unit]]) number_of[table->stratum[unit]] = ++count;
        strata[unit] = number_of[table->stratum[unit]] - 1;
    }
    spencer_check_chances(&p);
    double root = logb((double)p.count + 1) / 2;
    p.bits = spencer_poll(job)
                 ? (int)GREATER(LESSER(root + SPARE_BITS, USUAL_BITS), root + FEWEST_SPARE_BITS)
                 : 0;
    if (!job->status) spencer_draw_units(&p);
    for (int bit = 0; bit < p.bits && !job->status; bit++) {
        if (spencer_poll(job))
            clear_bit(search, &p, bit, listed);
        else
            clear_bit_by_turns(&p, bit);
    }
    for (int64_t unit = 0; unit < units; unit++) search->group[unit] >>= p.bits;
    spencer_release(job, mark);
}

static void split_kinds(split_search *search, const ranked *groups, int32_t count,
                        const int32_t *seats);

/* Groups of one size are searched as usual, and then renumbered at random. */
static void split_evenly(split_search *search, const ranked *groups, int32_t count) {
    spencer_job *job = search->job;
    int64_t units = search->table->units;
    double *sizes = TAKE(job, count, double), *shares = TAKE(job, count, double);
    if (job->status) return;
    for (int32_t g = 0; g < count; g++)
        sizes[g] = search->goal.size_tier ? groups[g].key : (double)units / count,
        shares[g] = 1.0 / count;
    split_goal whole = search->goal;
    search->effort *= UNBIASED_EFFORT;
    search->goal = spencer_goal(count, sizes, shares);
    search->goal.size_tier = whole.size_tier, search->goal.slack = whole.slack,
    search->goal.settling = whole.settling;
    spencer_search_split(search);
    spencer_renumber(search);
    for (int64_t unit = 0; !job->status && unit < units; unit++)
        search->group[unit] = groups[search->group[unit]].first;
}

/* Draws a sample of the units for the groups before `cut`, and then splits each side further. A
 * unit's chance of being drawn is the share of its stratum that the deal gave to those groups. */
static void split_in_two(split_search *search, const ranked *groups, int32_t count, int32_t cut,
                         const int32_t *seats) {
    spencer_job *job = search->job;
    const split_table *table = search->table;
    int64_t units = table->units, mark = job->blocks_taken;
    double *chances = TAKE(job, units, double);
    int32_t *listed = TAKE(job, units, int32_t), *own_seats = TAKE(job, units, int32_t);
    int32_t *is_small = TAKE(job, units, int32_t), *keys = TAKE(job, units, int32_t);
    int32_t *order = TAKE(job, units, int32_t);
    if (job->status) return;
    for (int64_t unit = 0; unit < units; unit++) keys[unit] = stratum_of_unit(table, unit);
    int64_t *starts = spencer_sort_by_key(job, NULL, units, keys, table->strata, order), smalls = 0;
    for (int64_t s = 0; starts && s < table->strata; s++) {
        int64_t small = 0;
        for (int64_t k = starts[s]; k < starts[s + 1]; k++)
            small += seats[order[k]] < groups[cut].second;
        for (int64_t k = starts[s]; k < starts[s + 1]; k++)
            chances[order[k]] = (double)small / (double)(starts[s + 1] - starts[s]);
        smalls += small;
    }
    split_search sides = *search;
    sides.group = is_small, sides.random.state = random_bits(&search->random);
    allot(&sides, search, count == 2 ? 1 : 0.5);
    if (!job->status) spencer_sample_units(&sides, chances);
    for (int side = 1; side >= 0 && !job->status; side--) {
        int64_t members = 0, inner = job->blocks_taken;
        for (int32_t unit = 0; unit < units; unit++)
            if (is_small[unit] == side) keys[unit] = (int32_t)members, listed[members++] = unit;
        /* Hand this side's seats to its units. In each stratum there are equally many of both. */
        for (int64_t k = 0, other = 0; k < units; k++) {
            if (is_small[order[k]] != side) continue;
            while ((seats[order[other]] < groups[cut].second) != side) other++;
            own_seats[keys[order[k]]] = seats[order[other++]];
        }
        const ranked *own = side ? groups : groups + cut;
        int32_t own_count = side ? cut : count - cut;
        for (int64_t k = 0; k < members; k++) search->group[listed[k]] = own->first;
        if (own_count == 1 || !members) continue;
        split_table own_table;
        split_search part = search_of_part(search, listed, members, &own_table);
        allot(&part, search, side ? (double)smalls / (double)units : 1);
        if (!job->status) split_kinds(&part, own, own_count, own_seats);
        for (int64_t k = 0; !job->status && k < members; k++)
            search->group[listed[k]] = part.group[k];
        spencer_release(job, inner);
    }
    spencer_release(job, mark);
}

/* The groups are sorted by size. Those of one size are a kind, whose number is in `second`.
 * seats[u] is the kind that the deal gave to unit u; only each stratum's counts of these matter. */
static void split_kinds(split_search *search, const ranked *groups, int32_t count,
                        const int32_t *seats) {
    int32_t cut = 0, middle = (groups[0].second + groups[count - 1].second + 1) / 2;
    while (groups[cut].second < middle) cut++;
    if (cut)
        split_in_two(search, groups, count, cut, seats);
    else
        split_evenly(search, groups, count);
}

void spencer_split_without_bias(split_search *search) {
    spencer_job *job = search->job;
    int32_t count = search->goal.groups;
    int64_t units = search->table->units;
    ranked *groups = TAKE(job, count, ranked);
    int32_t *kind_of = TAKE(job, count, int32_t), *seats = TAKE(job, units, int32_t);
    if (job->status) return;
    for (int32_t g = 0; g < count; g++) groups[g] = (ranked){search->goal.sizes[g], g, 0};
    sort_ranked(groups, count);
    for (int32_t k = 1; k < count; k++)
        kind_of[groups[k].first] = groups[k].second =
            groups[k - 1].second + (groups[k].key > groups[k - 1].key);
    if (groups[count - 1].second) spencer_give_back(job, spencer_deal(search, true));
    for (int64_t unit = 0; unit < units; unit++) seats[unit] = kind_of[search->group[unit]];
    if (!job->status) split_kinds(search, groups, count, seats);
}
