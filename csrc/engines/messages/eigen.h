/* Eigenvectors of a small symmetric matrix. */
#ifndef SPENCER_EIGEN_H
#define SPENCER_EIGEN_H

/* Overwrites the matrix. The values come in falling order, and row k of `vectors` belongs to value
 * k. The size is at most MOST_LINES. */
void spencer_eigenvectors(double *matrix, int size, double *values, double *vectors);

#endif
