/* The float64 Cholesky test behind a certificate. */

enum { PANEL_ROWS = 8, PANEL_VECTORS = LANES == 16 ? 2 : 1 };

/* Rows first .. first + PANEL_ROWS of -M, less what the rows above them account for, on
 * PANEL_VECTORS vectors from `column`. */
INLINE void panel_tile(size_t stride, int first, int column, const double *m, double *u)
{
    vdouble sum[PANEL_ROWS][PANEL_VECTORS];
    UNROLL for (int r = 0; r < PANEL_ROWS; r++)
        UNROLL for (int c = 0; c < PANEL_VECTORS; c++)
            sum[r][c] = -VD(m + (first + r) * stride + column + c * DLANES);
    const double *above_row = u;
    for (int k = 0; k < first; k++, above_row += stride)
        UNROLL for (int r = 0; r < PANEL_ROWS; r++)
            UNROLL for (int c = 0; c < PANEL_VECTORS; c++)
                sum[r][c] -= above_row[first + r] * VD(above_row + column + c * DLANES);
    UNROLL for (int r = 0; r < PANEL_ROWS; r++)
        UNROLL for (int c = 0; c < PANEL_VECTORS; c++)
            VD(u + (first + r) * stride + column + c * DLANES) = sum[r][c];
}

static int cholesky(int n, const double *m, const double *y, double *u, bq_interrupt interrupt)
{
    enum { WIDTH = PANEL_VECTORS * DLANES };
    size_t stride = (size_t)bq_stride(n);
    for (int first = 0; first < n; first += PANEL_ROWS) {
        if (n > 256 && interrupt.stopped(interrupt.context))
            return 0;
        for (int column = first / WIDTH * WIDTH; column < n; column += WIDTH)
            panel_tile(stride, first, column, m, u);
        for (int i = first; i < first + PANEL_ROWS && i < n; i++) {
            double *row = u + i * stride, pivot = row[i] + y[i], above_i[PANEL_ROWS];
            for (int k = first; k < i; k++) {
                above_i[k - first] = u[k * stride + i];
                pivot -= above_i[k - first] * above_i[k - first];
            }
            if (!(pivot > 0))
                return 0;
            double root = sqrt(pivot), inverse = 1 / root;
            for (int j = first; j < n; j += DLANES) {
                vdouble sum = VD(row + j);
                for (int k = first; k < i; k++)
                    sum -= above_i[k - first] * VD(u + k * stride + j);
                VD(row + j) = sum * inverse;
            }
            /* Exact zeros left of the diagonal keep rounding noise out of the rows below. */
            for (int j = first; j < i; j++)
                row[j] = 0;
            row[i] = root;
        }
    }
    return 1;
}
