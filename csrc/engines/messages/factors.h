/* Finds the few directions in which a matrix is much larger than noise would be. */
#ifndef SPENCER_FACTORS_H
#define SPENCER_FACTORS_H

#include "engines/messages/centered.h"
#include "runtime/random.h"

typedef struct spectrum {
    bool is_orthogonal; /* all singular values are alike */
    common_factors factors;
    double explained; /* about their share of the squared entries */
} spectrum;

/* Each step costs about as much as a round of messages, and the search gives up after `patience`
 * steps in a row that find nothing. Needs every column to be loose. */
spectrum spencer_survey_spectrum(const centered_matrix *matrix, int patience,
                                 spencer_random *random);

#endif
