/* Conflict-driven clause learning. An entry whose weight exceeds a side's slack is forced to push
 * the other way. Why it was forced is worked out only if a conflict asks: the largest earlier
 * entries that suffice. The rest is usual: first-UIP clauses, two watched literals, activities,
 * saved phases and Luby restarts. */
#include "engines/learning/solver.h"

enum { RESTART_CONFLICTS = 64, STEPS_PER_POLL = 1 << 17, GLUES = 64, FIRST_CLAUSES = 1 << 15 };
static const double BUMP_GROWTH = 1.05; /* so the last twenty conflicts count most */

static void sift_up(solver *self, int32_t v, int32_t at) {
    for (; at && self->activities[self->heap[(at - 1) / 2]] < self->activities[v];
         at = (at - 1) / 2)
        self->vars[self->heap[at] = self->heap[(at - 1) / 2]].heap_place = at;
    self->vars[self->heap[at] = v].heap_place = at;
}

static int32_t most_active(solver *self) {
    int32_t top = self->heap[0], last = self->heap[--self->heap_size], at = 0;
    for (int32_t child; (child = 2 * at + 1) < self->heap_size; at = child, self->steps += 2) {
        child += child + 1 < self->heap_size &&
                 self->activities[self->heap[child + 1]] > self->activities[self->heap[child]];
        if (self->activities[self->heap[child]] <= self->activities[last]) break;
        self->vars[self->heap[at] = self->heap[child]].heap_place = at;
    }
    self->vars[self->heap[at] = last].heap_place = at;
    self->vars[top].heap_place = -1;
    return top;
}

static void bump(solver *self, int32_t v, double amount) {
    self->activities[v] += amount;
    if (self->vars[v].heap_place >= 0) sift_up(self, v, self->vars[v].heap_place);
}

static void assign(solver *self, int32_t literal, int32_t reason) {
    variable *own = self->vars + literal / 2;
    self->values[literal] = 1, self->values[literal ^ 1] = -1;
    own->level = self->level, own->place = self->assigned, own->reason = reason;
    self->trail[self->assigned++] = literal;
}

static void undo_to(solver *self, int32_t place) {
    while (self->assigned > place) {
        int32_t literal = self->trail[--self->assigned], v = literal / 2;
        int64_t end = self->assigned < self->propagated ? self->variable_starts[v + 1] : 0;
        for (int64_t at = self->variable_starts[v]; at < end; at++)
            self->sides[self->variable_terms[at].pusher ^ (literal & 1)].slack +=
                self->variable_terms[at].weight;
        self->values[literal] = self->values[literal ^ 1] = 0;
        self->vars[v].phase = literal & 1;
        if (self->vars[v].heap_place < 0) sift_up(self, v, self->heap_size++);
    }
    self->propagated = LESSER(self->propagated, place);
}

static void back_to_level(solver *self, int32_t level) {
    if (level < self->level) undo_to(self, self->level_starts[level + 1]);
    self->level = level;
}

static void force_entries(solver *self, int32_t s) {
    int64_t first = self->row_starts[s / 2], at = first, slack = self->sides[s].slack;
    for (; at < self->row_starts[s / 2 + 1] && self->row_terms[at].weight > slack; at++) {
        int32_t pusher = self->row_terms[at].pusher ^ (s & 1);
        if (!self->values[pusher]) assign(self, pusher ^ 1, ~s);
    }
    self->steps += (double)(at - first + 2) / 2;
}

static void watch(solver *self, int32_t place, int which) {
    int32_t *clause = self->clauses + place;
    clause[NEXT + which] = self->watches[clause[LITERALS + which]];
    self->watches[clause[LITERALS + which]] = place;
}

/* These return a conflict, in the form of a reason, or NO_REASON. */

static int32_t visit_clauses(solver *self, int32_t falsified) {
    for (int32_t *link = self->watches + falsified; *link != NO_CLAUSE;) {
        int32_t place = *link, *clause = self->clauses + place, *literals = clause + LITERALS;
        int which = literals[1] == falsified;
        int32_t other = literals[!which], k = 2;
        while (self->values[other] <= 0 && k < clause[SIZE] && self->values[literals[k]] < 0) k++;
        self->steps += 2 + (double)k / 4;
        if (self->values[other] <= 0 && k < clause[SIZE]) {
            literals[which] = literals[k], literals[k] = falsified;
            *link = clause[NEXT + which];
            watch(self, place, which);
            continue;
        }
        if (self->values[other] < 0) return place;
        if (!self->values[other]) assign(self, other, place);
        link = clause + NEXT + which;
    }
    return NO_REASON;
}

static int32_t propagate(solver *self) {
    int32_t conflict = NO_REASON;
    while (conflict == NO_REASON && self->propagated < self->assigned) {
        int32_t literal = self->trail[self->propagated++];
        int64_t first = self->variable_starts[literal / 2],
                end = self->variable_starts[literal / 2 + 1];
        for (int64_t at = first; at < end; at++) {
            int32_t s = self->variable_terms[at].pusher ^ (literal & 1);
            side *pushed = self->sides + s;
            if ((pushed->slack -= self->variable_terms[at].weight) >= pushed->largest ||
                conflict != NO_REASON)
                continue;
            if (pushed->slack < 0)
                conflict = ~s;
            else
                force_entries(self, s);
        }
        self->steps += (double)(end - first) + 8;
        if (conflict == NO_REASON) conflict = visit_clauses(self, literal ^ 1);
    }
    return conflict;
}

/* Lists in `reason` the false literals that forced variable v, or for v = -1 that conflict. */
static int32_t explain(solver *self, int32_t reason, int32_t v) {
    int32_t count = 0;
    if (reason >= 0) {
        const int32_t *clause = self->clauses + reason;
        for (int32_t k = 0; k < clause[SIZE]; k++)
            if (clause[LITERALS + k] / 2 != v) self->reason[count++] = clause[LITERALS + k];
        self->steps += count;
        return count;
    }
    int32_t s = ~reason, before = v < 0 ? self->assigned : self->vars[v].place;
    int64_t room = self->facts[s / 2].capacity[s & 1], first = self->row_starts[s / 2], at = first;
    while (v >= 0 && self->row_terms[at].pusher / 2 != v) at++;
    if (v >= 0) room -= self->row_terms[at].weight;
    self->steps += (double)(at - first) / 4;
    for (at = first; room >= 0; at++) {
        int32_t pusher = self->row_terms[at].pusher ^ (s & 1);
        if (self->values[pusher] <= 0 || self->vars[pusher / 2].place >= before) continue;
        room -= self->row_terms[at].weight;
        self->reason[count++] = pusher ^ 1;
    }
    self->steps += (double)(at - first + 2 * count);
    self->facts[s / 2].is_used = true;
    return count;
}

/* Clauses leave out what holds before any decision. The rows behind that belong to a proof too. */
static void note_given(solver *self, int32_t v, int32_t *waiting) {
    if (!self->vars[v].is_justified) self->pending[(*waiting)++] = v;
    self->vars[v].is_justified = true;
}

static void justify(solver *self, int32_t waiting) {
    while (waiting) {
        int32_t v = self->pending[--waiting];
        if (self->vars[v].reason == NO_REASON) continue;
        for (int32_t k = explain(self, self->vars[v].reason, v); k-- > 0;)
            note_given(self, self->reason[k] / 2, &waiting);
    }
}

/* Resolves back to one literal of this level, which goes first. Returns the clause's size. */
static int32_t analyze(solver *self, int32_t conflict) {
    int32_t size = 1, open = 0, waiting = 0, place = self->assigned, v = -1;
    do {
        for (int32_t k = explain(self, v < 0 ? conflict : self->vars[v].reason, v); k-- > 0;) {
            variable *own = self->vars + self->reason[k] / 2;
            if (!own->level) note_given(self, self->reason[k] / 2, &waiting);
            if (own->is_seen || !own->level) continue;
            own->is_seen = true;
            bump(self, self->reason[k] / 2, self->bump);
            if (own->level == self->level)
                open++;
            else
                self->learned[size++] = self->reason[k];
        }
        while (!self->vars[v = self->trail[--place] / 2].is_seen) continue;
        self->vars[v].is_seen = false;
    } while (--open);
    self->learned[0] = self->trail[place] ^ 1;
    for (int32_t k = 1; k < size; k++) self->vars[self->learned[k] / 2].is_seen = false;
    justify(self, waiting);
    return size;
}

/* Stores the learned clause, goes back to where it forces its first literal, and assigns that. */
static void learn(solver *self, int32_t size) {
    int32_t *learned = self->learned, level = 0, glue = 0, place = self->clauses_used;
    uint64_t levels = 0;
    for (int32_t k = 1; k < size; k++) {
        int32_t own = self->vars[learned[k] / 2].level, literal = learned[k];
        glue += !(levels >> own % 64 & 1);
        levels |= (uint64_t)1 << own % 64;
        if (own > level) level = own, learned[k] = learned[1], learned[1] = literal;
    }
    back_to_level(self, level);
    if (size > 1) {
        self->clauses[place + SIZE] = size;
        self->clauses[place + GLUE] = LESSER(glue, GLUES - 1);
        memcpy(self->clauses + place + LITERALS, learned, (size_t)size * sizeof *learned);
        self->clauses_used += LITERALS + size;
        watch(self, place, 0), watch(self, place, 1);
    }
    assign(self, learned[0], size > 1 ? place : NO_REASON);
    if ((self->bump *= BUMP_GROWTH) < 1e100) return;
    for (int32_t v = 0; v < self->variables; v++) self->activities[v] *= 1e-100;
    self->bump *= 1e-100;
}

/* Keeps half of the store: the clauses that span the fewest levels, and among those the latest. */
static void drop_clauses(solver *self) {
    int32_t waiting = 0, used[GLUES] = {0}, kept = 0, glue = 0, end = self->clauses_used;
    for (int32_t k = 0; k < self->assigned; k++)
        if (self->vars[self->trail[k] / 2].reason >= 0)
            note_given(self, self->trail[k] / 2, &waiting);
    justify(self, waiting);
    for (int32_t place = 0; place < end; place += LITERALS + self->clauses[place + SIZE])
        used[self->clauses[place + GLUE]] += LITERALS + self->clauses[place + SIZE];
    while ((kept += used[glue]) <= end / 2) glue++;
    int32_t excess = kept - end / 2;
    memset(self->watches, NO_CLAUSE, 2 * (size_t)self->variables * sizeof(int32_t));
    self->clauses_used = 0;
    for (int32_t place = 0, length; place < end; place += length) {
        int32_t own = self->clauses[place + GLUE];
        length = LITERALS + self->clauses[place + SIZE];
        if (own > glue || (own == glue && (excess -= length) > -length)) continue;
        memmove(self->clauses + self->clauses_used, self->clauses + place,
                (size_t)length * sizeof(int32_t));
        watch(self, self->clauses_used, 0), watch(self, self->clauses_used, 1);
        self->clauses_used += length;
    }
    self->steps += (double)end / 2 + self->variables;
}

static void clear_trail(solver *self) {
    for (int32_t k = 0; k < self->assigned; k++)
        self->vars[self->trail[k] / 2].is_justified = false;
    undo_to(self, 0);
    self->level = 0;
}

void spencer_forget(solver *self) {
    memset(self->watches, NO_CLAUSE, 2 * (size_t)self->variables * sizeof(int32_t));
    self->clauses_used = 0;
    self->window = INFINITY;
    for (int32_t r = 0; r < self->rows; r++) self->facts[r].is_used = false;
    for (int32_t v = 0; v < self->variables; v++)
        if (self->vars[v].heap_place < 0) sift_up(self, v, self->heap_size++);
    self->steps += self->rows + self->variables;
}

void spencer_start_from(solver *self, const int8_t *signs, double window) {
    for (int32_t v = 0; v < self->variables; v++)
        self->vars[v].phase = signs[self->vars[v].column] < 0;
    spencer_set_window(self, window);
    for (int32_t r = 0; r < self->rows; r++) {
        int64_t first = self->row_starts[r], end = self->row_starts[r + 1], loads[2] = {0, 0};
        if (!spencer_pace(self->job, 1 + end - first)) return;
        for (int64_t at = first; at < end; at++) {
            term own = self->row_terms[at];
            loads[(own.pusher & 1) ^ self->vars[own.pusher / 2].phase] += own.weight;
        }
        if (loads[0] <= self->facts[r].capacity[0] && loads[1] <= self->facts[r].capacity[1])
            continue;
        for (int64_t at = first; at < end; at++)
            bump(self, self->row_terms[at].pusher / 2,
                 self->bump * (double)self->row_terms[at].weight /
                     (double)(loads[0] + loads[1] + 1));
    }
    self->steps += (double)self->row_starts[self->rows];
}

/* 1, 1, 2, 1, 1, 2, 4, ... */
static int64_t luby(int64_t index) {
    int64_t size = 1;
    while (size < index) size = 2 * size + 1;
    return size == index ? (size + 1) / 2 : luby(index - size / 2);
}

static answer search(solver *self, double steps) {
    int32_t conflict = NO_REASON, waiting = 0, clause_limit = FIRST_CLAUSES;
    for (int32_t s = 0; s < 2 * self->rows && conflict == NO_REASON; s++) {
        if (self->sides[s].slack < 0)
            conflict = ~s;
        else if (self->sides[s].slack < self->sides[s].largest)
            force_entries(self, s);
    }
    double next_poll = self->steps + STEPS_PER_POLL;
    for (int64_t restarts = 1, patience = RESTART_CONFLICTS;; conflict = NO_REASON) {
        if (conflict == NO_REASON) conflict = propagate(self);
        if (conflict != NO_REASON && !self->level) break;
        if (conflict != NO_REASON) {
            int32_t size = analyze(self, conflict);
            if (size == 1 && self->is_symmetric) return REFUTED; /* the other sign fails alike */
            learn(self, size);
            patience--;
        }
        if (self->clauses_used > LESSER(clause_limit, self->clause_room)) {
            back_to_level(self, 0);
            drop_clauses(self);
            clause_limit = LESSER(clause_limit + FIRST_CLAUSES / 8, self->clause_room);
        }
        if (self->steps > steps) return UNDECIDED;
        if (self->steps > next_poll && (next_poll += STEPS_PER_POLL, !spencer_poll(self->job)))
            return UNDECIDED;
        if (conflict != NO_REASON) continue;
        if (self->assigned == self->variables) return MET;
        if (patience <= 0) back_to_level(self, 0), patience = RESTART_CONFLICTS * luby(++restarts);
        int32_t v;
        while (self->values[2 * (v = most_active(self))]) continue;
        self->level_starts[++self->level] = self->assigned;
        assign(self, 2 * v + self->vars[v].phase, NO_REASON);
    }
    for (int32_t k = explain(self, conflict, -1); k-- > 0;)
        note_given(self, self->reason[k] / 2, &waiting);
    justify(self, waiting);
    return REFUTED;
}

/* A clause that holds in one window holds in every narrower one. */
answer spencer_decide(solver *self, double window, double steps) {
    if (window > self->window) spencer_forget(self);
    self->window = window;
    spencer_set_window(self, window);
    answer found = search(self, steps);
    clear_trail(self);
    return found;
}
