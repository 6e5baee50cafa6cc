/* How many cells, candidates and sweeps a table gets. */
#include "thin/thin.h"

#include "split/search.h"
#include "thin/tuning.h"

/* The kernels hold their indices in floats, which must be exact. */
enum { MOST_CANDIDATES = 1 << 22 };

typedef struct thinning {
    thin_cell whole;
    int64_t cells, *starts;
    uint8_t *is_chosen;
    shared_count done;
} thinning;

/* Thins one of `cells` cells, with its share of the work that the whole table may take. */
static void thin_one(thin_cell *cell, double cells, uint8_t *is_chosen) {
    double wanted = (double)cell->wanted, work = (double)cell->cloud->dimensions + DISTANCE_WORK;
    double breadth = sqrt(LESSER(cell->effort, 16) * LESSER(NARROW_WORK / work, 1));
    double most = breadth * GREATER(CANDIDATES_PER_ROW * wanted, FEWEST_CANDIDATES / cells);
    double candidates = LESSER(clamp(most, 4 * wanted, MOST_CANDIDATES), (double)cell->count);
    double reference = GREATER(REFERENCE_WORK * cell->effort / (cells * candidates * work),
                               2 * GREATER(candidates, breadth * REFERENCE_PER_ROW * wanted));
    if ((double)cell->count > candidates) spencer_line_up(cell);
    while ((double)cell->count > reference && spencer_poll(cell->job)) spencer_halve_cell(cell);
    double sweeps = SWEEP_WORK / (cells * wanted * GREATER(candidates, TILE_POINTS) * work);
    sweeps = cell->effort * clamp(sweeps, FEWEST_SWEEPS, MOST_SWEEPS);
    if (spencer_poll(cell->job))
        spencer_choose_rows(cell, (int64_t)candidates, sweeps, is_chosen);
    else
        for (int64_t k = 0; k < cell->wanted; k++)
            is_chosen[cell->rows[part_middle(cell->count, k, cell->wanted)]] = 1;
}

static void thin_part(void *context, spencer_job *job, int64_t number) {
    thinning *self = context;
    thin_cell cell = self->whole;
    cell.job = job, cell.random.state = random_mix(cell.random.state + (uint64_t)number);
    cell.rows += self->starts[number];
    cell.count = self->starts[number + 1] - self->starts[number];
    cell.wanted = part_start(cell.wanted, number + 1, self->cells) -
                  part_start(cell.wanted, number, self->cells);
    thin_one(&cell, (double)self->cells, self->is_chosen);
    shared_add(&self->done, 1);
    if (job->worker == 0)
        self->whole.job->fraction = (double)shared_load(&self->done) / (double)self->cells;
}

/* Cuts the table into cells, each with rows in proportion to the number that it is to choose. */
static void thin_in_cells(thinning *self) {
    thin_cell *whole = &self->whole;
    if (!(self->starts = TAKE(whole->job, self->cells + 1, int64_t))) return;
    for (int64_t k = 0; k <= self->cells; k++)
        self->starts[k] =
            part_start(whole->count, part_start(whole->wanted, k, self->cells), whole->wanted);
    spencer_cut_cells(whole, self->starts, self->cells);
    spencer_share_out(whole->job, self->cells, thin_part, self);
}

void spencer_thin_points(spencer_job *job, const point_cloud *cloud, int64_t count,
                         int32_t *chosen) {
    /* If the chosen rows are like the whole table, so are the others. So whichever are fewer are
     * searched for. */
    int64_t rows = cloud->rows, wanted = LESSER(count, rows - count);
    thinning self = {{job, cloud, {job->settings.seed}, NULL, rows, wanted, job->settings.effort}};
    self.whole.rows = TAKE(job, rows, int32_t), self.is_chosen = TAKE(job, rows, uint8_t);
    if (wanted && !job->status) {
        double most = clamp(CHOICE_PAIRS / (double)wanted, SMALLEST_CHOICE, LARGEST_CHOICE);
        self.cells = divide_up(wanted, (int64_t)most);
        random_permutation(&self.whole.random, self.whole.rows, rows);
        if (self.cells > 1)
            thin_in_cells(&self);
        else
            thin_one(&self.whole, 1, self.is_chosen);
    }
    for (int64_t row = 0; !job->status && row < rows; row++)
        if (self.is_chosen[row] == (wanted == count)) *chosen++ = (int32_t)row;
}
