/* Turns rows into weights and capacities. With P the entries whose signs push a row's sum up, that
 * sum less its target b is at most t exactly if the sum of 2|a| over P is at most t + b + sum |a|.
 */
#include "engines/learning/solver.h"

#include "runtime/sort.h"

enum { SHORT_ROW = 24 }; /* is sorted by insertion */
/* Literals in the store of clauses: per entry, at least, and at most. */
static const double ROOM_PER_ENTRY = 16, LEAST_ROOM = 1 << 15, MOST_ROOM = 1 << 22;
/* A row's entries and target add up to less than 2^ROW_BITS units, and a wider window than this
 * leaves it free. So no sum overflows. */
enum { ROW_BITS = 60 };

static int by_falling_weight(const void *left, const void *right) {
    const term *a = left, *b = right;
    return a->weight != b->weight ? (a->weight > b->weight ? -1 : 1) : a->pusher - b->pusher;
}

static void sort_terms(spencer_job *job, term *terms, int64_t count) {
    if (count > SHORT_ROW) spencer_sort(job, terms, count, sizeof *terms, by_falling_weight);
    for (int64_t k = 1; count <= SHORT_ROW && k < count; k++) {
        term moved = terms[k];
        int64_t at = k;
        for (; at && by_falling_weight(&moved, terms + at - 1) < 0; at--) terms[at] = terms[at - 1];
        terms[at] = moved;
    }
}

static void load_row(solver *self, const row_list *rows, int64_t k, const int32_t *variable_of,
                     double target, bool is_rounded) {
    int32_t r = self->rows++;
    int64_t first = rows->offsets[k], count = rows->offsets[k + 1] - first;
    double largest = 0;
    for (int64_t at = first; at < first + count; at++)
        largest = GREATER(largest, fabs(rows->values[at]));
    double reach = GREATER(largest * (double)count + fabs(target), 0x1p-900);
    row_facts facts = {.scale = ldexp(1, ROW_BITS - 1 - ilogb(reach)), .target = target};
    term *terms = self->row_terms + self->row_starts[r];
    for (int64_t at = 0; at < count; at++) {
        double value = rows->values[first + at], size = fabs(value) * facts.scale;
        int64_t low = (int64_t)size, high = low + ((double)low < size || !low);
        if (is_rounded) low -= (low >> 52) + (low > 0), high += (high >> 52) + 1;
        int32_t v = variable_of[rows->columns[first + at]];
        terms[at] = (term){2 * low, 2 * v + (value < 0)};
        facts.magnitude += high;
        self->variable_starts[v + 2]++;
    }
    sort_terms(self->job, terms, count);
    self->facts[r] = facts;
    self->row_starts[r + 1] = self->row_starts[r] + count;
    self->sides[2 * r].largest = self->sides[2 * r + 1].largest = count ? terms[0].weight : 0;
    self->is_symmetric &= target == 0;
}

static void list_by_variables(solver *self) {
    int64_t *starts = self->variable_starts;
    for (int32_t v = 0; v < self->variables; v++) starts[v + 2] += starts[v + 1];
    for (int32_t r = 0; r < self->rows; r++) {
        if (!spencer_pace(self->job, self->row_starts[r + 1] - self->row_starts[r])) return;
        for (int64_t at = self->row_starts[r]; at < self->row_starts[r + 1]; at++) {
            term own = self->row_terms[at];
            self->variable_terms[starts[own.pusher / 2 + 1]++] =
                (term){own.weight, 2 * r + own.pusher % 2};
        }
    }
}

solver spencer_open_solver(spencer_job *job, const spencer_source *source, const row_list *rows,
                           const uint8_t *chosen, bool is_rounded) {
    solver self = {.job = job, .is_symmetric = true, .bump = 1, .window = INFINITY};
    int32_t *variable_of = TAKE(job, source->view.columns, int32_t);
    if (job->status) return self;
    int64_t m = 0, n = 0, entries = 0;
    for (int64_t k = 0; k < rows->count; k++) {
        if (chosen && !chosen[k]) continue;
        for (int64_t at = rows->offsets[k]; at < rows->offsets[k + 1]; at++, entries++)
            n += !variable_of[rows->columns[at]], variable_of[rows->columns[at]] = 1;
        m++;
        spencer_pace(job, 1 + rows->offsets[k + 1] - rows->offsets[k]);
    }
    self.facts = TAKE(job, m, row_facts);
    self.sides = TAKE(job, 2 * m, side);
    self.row_starts = TAKE(job, m + 1, int64_t);
    self.variable_starts = TAKE(job, n + 2, int64_t);
    self.row_terms = TAKE(job, entries, term);
    self.variable_terms = TAKE(job, entries, term);
    self.vars = TAKE(job, n, variable);
    self.values = TAKE(job, 2 * n, int8_t);
    self.activities = TAKE(job, n, double);
    self.watches = TAKE(job, 2 * n, int32_t);
    int32_t **lists[] = {&self.trail,   &self.level_starts, &self.reason,
                         &self.learned, &self.pending,      &self.heap};
    for (size_t k = 0; k < sizeof lists / sizeof *lists; k++) *lists[k] = TAKE(job, n + 2, int32_t);
    self.clause_room = (int32_t)clamp(ROOM_PER_ENTRY * (double)entries, LEAST_ROOM, MOST_ROOM);
    self.clauses = TAKE(job, self.clause_room + n + LITERALS, int32_t);
    if (job->status) return self;
    for (int32_t j = 0; j < source->view.columns; j++) {
        if (!variable_of[j]) continue;
        self.vars[self.variables] = (variable){.column = j, .heap_place = -1};
        variable_of[j] = self.variables++;
    }
    for (int64_t k = 0; k < rows->count; k++) {
        if (chosen && !chosen[k]) continue;
        load_row(&self, rows, k, variable_of, source->target ? source->target[rows->origin[k]] : 0,
                 is_rounded);
        if (!spencer_pace(job, 1 + rows->offsets[k + 1] - rows->offsets[k])) return self;
    }
    list_by_variables(&self);
    spencer_forget(&self);
    return self;
}

/* A product that underflows to zero must still round up. */
static int64_t units_up(double value, double scale) {
    double units = value * scale;
    return (int64_t)ceil(LESSER(units, 0x1p61)) + (value > 0 && units == 0);
}

void spencer_set_window(solver *self, double window) {
    for (int32_t r = 0; r < self->rows; r++) {
        row_facts *facts = self->facts + r;
        int64_t room =
            facts->magnitude + units_up(facts->is_ignored ? INFINITY : window, facts->scale);
        for (int lower = 0; lower < 2; lower++)
            self->sides[2 * r + lower].slack = facts->capacity[lower] =
                room + units_up(lower ? -facts->target : facts->target, facts->scale);
    }
    self->steps += 4 * (double)self->rows;
}
