#include "spencer.h"

const char *spencer_version(void) { return SPENCER_VERSION; }

const char *spencer_status_message(spencer_status status) {
    switch (status) {
    case SPENCER_OK: return "success";
    case SPENCER_ERROR_NULL: return "a required pointer is null";
    case SPENCER_ERROR_STRUCT_SIZE: return "a struct has the wrong struct_size";
    case SPENCER_ERROR_SHAPE: return "a dimension, count or stride is negative or too large";
    case SPENCER_ERROR_TYPE: return "a layout or type is unknown, or an array is misaligned";
    case SPENCER_ERROR_OFFSETS: return "sparse offsets do not rise from 0 to the number of entries";
    case SPENCER_ERROR_INDEX: return "a sparse index or a stratum is out of range";
    case SPENCER_ERROR_DUPLICATE: return "two sparse entries are in one place";
    case SPENCER_ERROR_NOT_FINITE: return "an entry is NaN or infinite";
    case SPENCER_ERROR_SETTINGS:
        return "a setting or the randomness is out of range, or a target is out of place";
    case SPENCER_ERROR_METHOD: return "the method does not take a matrix of this shape";
    case SPENCER_ERROR_MEMORY: return "not enough memory";
    case SPENCER_ERROR_ABANDONED: return "the progress callback abandoned the call";
    case SPENCER_ERROR_CHANCE: return "a chance is NaN or outside 0 to 1";
    case SPENCER_ERROR_SIZES: return "the groups' sizes must be positive, and add up to the rows";
    }
    return "unknown status";
}
