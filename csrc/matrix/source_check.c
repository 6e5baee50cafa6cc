/* Nothing follows a view's pointers or indices before they have passed these checks. */
#include "matrix/source.h"
#include "kernels/types.h"
#include "runtime/system.h"

/* What even an empty row or column costs, with the caller's own result. */
static const double BYTES_PER_LINE = 16;

static bool misaligned(const void *array, size_t size) { return (uintptr_t)array % size != 0; }

static spencer_status check_dense(const spencer_matrix *view, size_t size) {
    if (view->rows == 0 || view->columns == 0) return SPENCER_OK;
    double reach = fabs((double)view->row_stride) * (double)GREATER(view->rows - 1, 1) +
                   fabs((double)view->column_stride) * (double)GREATER(view->columns - 1, 1);
    if (reach * (double)size >= (double)PTRDIFF_MAX / 2) return SPENCER_ERROR_SHAPE;
    return view->values ? SPENCER_OK : SPENCER_ERROR_NULL;
}

static spencer_status check_sparse(const spencer_matrix *view) {
    if (view->index_type != SPENCER_INT32 && view->index_type != SPENCER_INT64)
        return SPENCER_ERROR_TYPE;
    size_t size = type_size((int32_t)view->index_type);
    if (misaligned(view->offsets, size) || misaligned(view->indices, size))
        return SPENCER_ERROR_TYPE;
    if (view->entries < 0) return SPENCER_ERROR_SHAPE;
    bool missing = !view->offsets || (view->entries && (!view->indices || !view->values));
    return missing ? SPENCER_ERROR_NULL : SPENCER_OK;
}

static spencer_status check_fields(const spencer_matrix *view) {
    size_t size = type_size(view->value_type);
    if (view->layout < SPENCER_DENSE || view->layout > SPENCER_CSC || size == 0 ||
        misaligned(view->values, size))
        return SPENCER_ERROR_TYPE;
    if (LESSER(view->rows, view->columns) < 0 ||
        GREATER(view->rows, view->columns) > SPENCER_MAX_DIMENSION)
        return SPENCER_ERROR_SHAPE;
    spencer_status status =
        view->layout == SPENCER_DENSE ? check_dense(view, size) : check_sparse(view);
    double needed = BYTES_PER_LINE * (double)(view->rows + view->columns);
    return !status && exceeds_memory(needed) ? SPENCER_ERROR_MEMORY : status;
}

static void fail_at(spencer_job *job, const spencer_source *source, spencer_status status,
                    int64_t line, int64_t position) {
    spencer_fail(job, status, source->by_rows ? line : position, source->by_rows ? position : line);
}

static void check_offsets(spencer_job *job, const spencer_source *source) {
    const spencer_matrix *view = &source->view;
    int64_t previous = 0;
    for (int64_t line = 0; line <= source->lines; line++) {
        int64_t offset = index_at(view, view->offsets, line);
        if (offset < previous || offset > (line ? view->entries : 0) ||
            (line == source->lines && offset != view->entries)) {
            fail_at(job, source, SPENCER_ERROR_OFFSETS, source->lines ? GREATER(line - 1, 0) : -1,
                    -1);
            return;
        }
        previous = offset;
    }
}

typedef struct order_check {
    const spencer_source *source;
    bool irregular[MAX_THREADS];
} order_check;

static void check_order(void *context, int64_t begin, int64_t end, int worker) {
    order_check *check = context;
    const spencer_matrix view = check->source->view;
    bool irregular = false;
    for (int64_t line = begin; line < end; line++) {
        int64_t previous = -1, last = index_at(&view, view.offsets, line + 1);
        for (int64_t k = index_at(&view, view.offsets, line); k < last; k++) {
            int64_t position = index_at(&view, view.indices, k);
            irregular |= position <= previous;
            previous = position;
        }
        irregular |= previous >= check->source->length;
    }
    check->irregular[worker] |= irregular;
}

static void check_unsorted(spencer_job *job, const spencer_source *source) {
    const spencer_matrix *view = &source->view;
    int32_t *seen_in = TAKE(job, source->length, int32_t);
    for (int64_t line = 0; line < source->lines && !job->status; line++) {
        int64_t last = index_at(view, view->offsets, line + 1);
        for (int64_t k = index_at(view, view->offsets, line); k < last; k++) {
            int64_t position = index_at(view, view->indices, k);
            if (position < 0 || position >= source->length)
                fail_at(job, source, SPENCER_ERROR_INDEX, line, -1);
            else if (seen_in[position] == line + 1)
                fail_at(job, source, SPENCER_ERROR_DUPLICATE, line, position);
            else
                seen_in[position] = (int32_t)(line + 1);
            if (k % (1 << 20) == 0) spencer_poll(job);
        }
    }
    spencer_give_back(job, seen_in);
}

static void check_indices(spencer_job *job, spencer_source *source) {
    order_check check = {.source = source};
    double cost = 4 * ((double)source->stored / (double)(source->lines + 1) + 4);
    spencer_parallel(job, source->lines, cost, check_order, &check);
    for (int worker = 0; worker < MAX_THREADS; worker++)
        source->unsorted |= check.irregular[worker];
    if (source->unsorted) check_unsorted(job, source);
}

/* Along the smaller stride, unless the lines would be too short to be worth a call each. */
static bool read_by_rows(const spencer_matrix *view) {
    if (view->layout != SPENCER_DENSE) return view->layout == SPENCER_CSR;
    if (LESSER(view->rows, view->columns) < 16) return view->columns >= view->rows;
    return fabs((double)view->column_stride) <= fabs((double)view->row_stride);
}

void spencer_source_open(spencer_job *job, const spencer_matrix *view, spencer_source *source) {
    *source = (spencer_source){.view = *view, .factor = 1};
    spencer_status status = check_fields(view);
    if (status) {
        spencer_fail(job, status, -1, -1);
        return;
    }
    bool by_rows = source->by_rows = read_by_rows(view);
    source->sparse = view->layout != SPENCER_DENSE;
    source->lines = by_rows ? view->rows : view->columns;
    source->length = by_rows ? view->columns : view->rows;
    source->line_stride = by_rows ? view->row_stride : view->column_stride;
    source->step = source->sparse ? 1 : by_rows ? view->column_stride : view->row_stride;
    source->stored = source->sparse ? view->entries : view->rows * view->columns;
    if (!source->sparse) return;
    check_offsets(job, source);
    check_indices(job, source);
}
