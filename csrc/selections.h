/* Thinning and orders, for the Python package. */
#ifndef SPENCER_SELECTIONS_H
#define SPENCER_SELECTIONS_H

#include "order/order.h"
#include "thin/thin.h"

/* These do what spencer_thin_points and spencer_order_rows do, as calls of their own. The effort
 * must be finite. */
spencer_status spencer_thin_call(const point_cloud *cloud, int64_t count,
                                 const spencer_settings *settings, int32_t *chosen);
spencer_status spencer_order_call(const split_columns *columns, const spencer_settings *settings,
                                  int32_t *order);

#endif
