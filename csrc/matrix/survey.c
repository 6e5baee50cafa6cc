/* Learns what values a source holds, so that the narrowest storage can be chosen. */
#include "matrix/source.h"
#include "kernels/types.h"

typedef struct surveying {
    const spencer_kernels *kernels;
    bool is_signed;
    struct {
        spencer_survey survey;
        char apart[64];
    } workers[MAX_THREADS];
} surveying;

static const spencer_survey NOTHING = {INFINITY, -INFINITY, INFINITY, 0, true, true};

static bool only_at_ends(const spencer_survey *part, double low, double high) {
    return part->low > part->high || (part->two_valued && (part->low == low || part->low == high) &&
                                      (part->high == low || part->high == high));
}

static void merge(spencer_survey *whole, const spencer_survey *part) {
    double low = LESSER(whole->low, part->low), high = GREATER(whole->high, part->high);
    whole->two_valued = only_at_ends(whole, low, high) && only_at_ends(part, low, high);
    whole->low = low;
    whole->high = high;
    whole->smallest = LESSER(whole->smallest, part->smallest);
    whole->nonzeros += part->nonzeros;
    whole->finite &= part->finite;
}

static void survey_piece(void *context, const spencer_piece *piece, int worker) {
    surveying *self = context;
    spencer_survey *whole = &self->workers[worker].survey;
    spencer_survey part =
        piece->bytes ? self->kernels->survey_bytes(piece->bytes, piece->count, self->is_signed)
                     : self->kernels->survey(piece->values, piece->count, whole->two_valued);
    merge(whole, &part);
}

/* A sparse matrix's values as long dense lines, which are far quicker to scan than short ones. */
static void visit_values(spencer_job *job, const spencer_source *source, int flags,
                         spencer_visitor visitor, void *context) {
    if (!source->sparse || source->stored < PIECE || source->row_factors) {
        spencer_visit(job, source, flags, visitor, context);
        return;
    }
    spencer_source flat = *source;
    flat.sparse = false;
    flat.length = flat.line_stride = PIECE;
    flat.lines = source->stored / PIECE;
    spencer_visit(job, &flat, flags, visitor, context);
    flat.view.values = (const char *)flat.view.values +
                       (size_t)(flat.lines * PIECE) * type_size(flat.view.value_type);
    flat.lines = 1;
    flat.stored = flat.length = source->stored % PIECE;
    spencer_visit(job, &flat, flags, visitor, context);
}

spencer_survey spencer_take_survey(spencer_job *job, const spencer_source *source) {
    surveying self = {.kernels = job->kernels,
                      .is_signed = source->view.value_type == SPENCER_INT8};
    for (int worker = 0; worker < MAX_THREADS; worker++) self.workers[worker].survey = NOTHING;
    visit_values(job, source, VISIT_BYTES, survey_piece, &self);
    spencer_survey whole = NOTHING, zero = {0, 0, INFINITY, 0, true, true};
    for (int worker = 0; worker < MAX_THREADS; worker++)
        merge(&whole, &self.workers[worker].survey);
    if (whole.nonzeros < GREATER(source->lines * source->length, 1)) merge(&whole, &zero);
    return whole;
}

typedef struct fault_search {
    spencer_job *job;
    bool by_rows;
} fault_search;

static void fail_at_fault(void *context, const spencer_piece *piece, int worker) {
    (void)worker;
    const fault_search *search = context;
    for (int k = 0; k < piece->count; k++) {
        int64_t position = piece_position(piece, k);
        if (!isfinite(piece->values[k]))
            spencer_fail(search->job, SPENCER_ERROR_NOT_FINITE,
                         search->by_rows ? piece->line : position,
                         search->by_rows ? position : piece->line);
    }
}

spencer_survey spencer_admit(spencer_job *job, spencer_source *source, const double *target) {
    if (job->status) return NOTHING;
    spencer_survey survey = spencer_take_survey(job, source);
    fault_search search = {job, source->by_rows};
    if (!survey.finite) spencer_visit(job, source, VISIT_IN_ORDER, fail_at_fault, &search);
    double farthest = 0, smallest = survey.smallest;
    for (int64_t i = 0; target && i < source->view.rows; i++) {
        if (!isfinite(target[i])) spencer_fail(job, SPENCER_ERROR_NOT_FINITE, i, -1);
        farthest = GREATER(farthest, fabs(target[i]));
        if (target[i] != 0) smallest = LESSER(smallest, fabs(target[i]));
    }
    double largest = GREATER(survey_largest(&survey), farthest);
    source->smallest = smallest, source->largest = largest;
    if (largest > 0x1p960 || (largest > 0 && largest < 0x1p-900)) {
        source->factor = largest > 1 ? 0x1p-64 : 0x1p200;
        survey = spencer_take_survey(job, source);
    }
    double *scaled = farthest > 0 ? TAKE(job, source->view.rows, double) : NULL;
    for (int64_t i = 0; scaled && i < source->view.rows; i++)
        scaled[i] = target[i] * source->factor;
    source->target = scaled, source->given_target = scaled ? target : NULL;
    return survey;
}

typedef struct unit_check {
    const spencer_kernels *kernels;
    double unit;
    bool failed[MAX_THREADS];
} unit_check;

static void check_piece(void *context, const spencer_piece *piece, int worker) {
    unit_check *check = context;
    if (!check->failed[worker] &&
        !check->kernels->all_multiples(piece->values, piece->count, check->unit))
        check->failed[worker] = true;
}

static bool is_unit(spencer_job *job, const spencer_source *source, const spencer_survey *survey,
                    double unit, double limit) {
    double known[] = {survey->low, survey->high, survey->smallest};
    if (survey_largest(survey) > unit * limit || !job->kernels->all_multiples(known, 3, unit))
        return false;
    bool whole = type_is_integer(source->view.value_type) && !source->row_factors;
    if (survey->two_valued || (whole && unit == source->factor)) return true;
    unit_check check = {.kernels = job->kernels, .unit = unit};
    visit_values(job, source, 0, check_piece, &check);
    for (int worker = 0; worker < MAX_THREADS; worker++)
        if (check.failed[worker]) return false;
    return true;
}

double spencer_find_unit(spencer_job *job, const spencer_source *source,
                         const spencer_survey *survey, double limit) {
    if (is_unit(job, source, survey, survey->smallest, limit)) return survey->smallest;
    return is_unit(job, source, survey, source->factor, limit) ? source->factor : 0;
}
