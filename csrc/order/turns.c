/* Orders one column of classes, as a scheduling problem. If no gap may exceed some bound, the k-th
 * row of a class has an earliest and a latest position. Filling each position with the waiting row
 * that is due soonest meets all those limits if any order does, so bisection finds the least bound.
 * Some order always keeps a bound of 1. */
#include "order/order.h"
#include "order/tuning.h"
#include "runtime/ranked.h"

typedef struct turns {
    spencer_job *job;
    int64_t rows, classes;
    const int64_t *starts; /* of each class, among the rows sorted by class */
    int32_t *taken;        /* how many rows of each class are placed */
    /* A class whose next row may not come yet waits in a linked list, at the first position where
     * it may. */
    int32_t *first_at, *next_of;
    ranked *heap; /* the classes whose next row may come now, by its latest position */
    int64_t waiting;
} turns;

static void push(turns *self, ranked item) {
    int64_t at = self->waiting++;
    for (; at && by_key(&item, self->heap + (at - 1) / 2) < 0; at = (at - 1) / 2)
        self->heap[at] = self->heap[(at - 1) / 2];
    self->heap[at] = item;
}

static ranked pop(turns *self) {
    ranked *heap = self->heap, top = heap[0], item = heap[--self->waiting];
    int64_t at = 0;
    for (int64_t child; (child = 2 * at + 1) < self->waiting; at = child) {
        child += child + 1 < self->waiting && by_key(heap + child + 1, heap + child) < 0;
        if (by_key(&item, heap + child) < 0) break;
        heap[at] = heap[child];
    }
    heap[at] = item;
    return top;
}

/* The length at which a beginning's share of a class equals the rows placed so far plus `more`. */
static double length_for(const turns *self, int32_t kind, double more) {
    double size = (double)(self->starts[kind + 1] - self->starts[kind]);
    return (self->taken[kind] + more) * (double)self->rows / size;
}

static void enlist(turns *self, int32_t kind, int64_t earliest, double bound) {
    if (self->starts[kind] + self->taken[kind] == self->starts[kind + 1]) return;
    int64_t place = (int64_t)ceil(length_for(self, kind, 1 - bound)) - 1;
    place = LESSER(GREATER(place, earliest), self->rows - 1);
    self->next_of[kind] = self->first_at[place], self->first_at[place] = kind;
}

/* Writes for each place a row's position among the sorted rows. False if the bound is too low. */
static bool schedule(turns *self, double bound, int32_t *positions) {
    memset(self->taken, 0, (size_t)self->classes * sizeof *self->taken);
    memset(self->first_at, -1, (size_t)self->rows * sizeof *self->first_at);
    self->waiting = 0;
    for (int32_t kind = 0; kind < self->classes; kind++) enlist(self, kind, 0, bound);
    for (int64_t place = 0; place < self->rows; place++) {
        for (int32_t kind = self->first_at[place]; kind >= 0; kind = self->next_of[kind])
            push(self, (ranked){length_for(self, kind, bound), kind});
        if (!self->waiting || !spencer_pace(self->job, 8)) return false;
        ranked due = pop(self);
        if (due.key < (double)place) return false;
        positions[place] = (int32_t)self->starts[due.first] + self->taken[due.first]++;
        enlist(self, due.first, place + 1, bound);
    }
    return true;
}

void spencer_take_turns(order_search *search) {
    spencer_job *job = search->job;
    const split_table *table = search->table;
    int64_t rows = table->rows, classes = table->features + 1; /* the last is for no feature */
    int32_t *kinds = TAKE(job, rows, int32_t), *sorted = TAKE(job, rows, int32_t);
    int32_t *names = TAKE(job, classes, int32_t), *positions = TAKE(job, rows, int32_t);
    turns self = {job, rows, classes};
    self.taken = TAKE(job, classes, int32_t), self.heap = TAKE(job, classes, ranked);
    self.first_at = TAKE(job, rows, int32_t), self.next_of = TAKE(job, classes, int32_t);
    if (job->status) return;
    random_permutation(&search->random, names, classes); /* so that the seed breaks ties */
    for (int64_t row = 0; row < rows; row++) {
        kinds[row] = names[table->features];
        EACH_ENTRY(table, row, at) kinds[row] = names[table->entries[at]];
    }
    self.starts = spencer_sort_by_key(job, search->order, rows, kinds, classes, sorted);
    /* Gaps are multiples of 1 / rows. */
    double low = 0, high = 2, finest = GREATER(FINEST_BOUND, 0.5 / (double)rows);
    while (high - low > finest && spencer_poll(job)) {
        double bound = (low + high) / 2;
        job->fraction = logb((high - low) / 2) / logb(finest / 2);
        if (!schedule(&self, bound, positions)) {
            low = bound;
            continue;
        }
        high = bound;
        for (int64_t place = 0; place < rows; place++)
            search->order[place] = sorted[positions[place]];
    }
}
