/* The float64 work behind a certificate: sweeps that suggest y, and the Cholesky test. */

enum { SWEEP_ROWS = 4, SWEEP_VECTORS = LANES == 16 ? 4 : 2 };

/* sum[r][:] = m[r][:] V for SWEEP_ROWS rows of m, on `vectors` vectors of V's columns. */
INLINE void sweep_tile(const int vectors, int n, int rank, const double *m, const double *v,
                       double *sums)
{
    size_t stride = (size_t)bq_stride(n);
    vdouble sum[SWEEP_ROWS][SWEEP_VECTORS];
    UNROLL for (int r = 0; r < SWEEP_ROWS; r++)
        UNROLL for (int c = 0; c < vectors; c++) sum[r][c] = splat_double(0);
    for (int j = 0; j < n; j++, v += rank)
        UNROLL for (int r = 0; r < SWEEP_ROWS; r++)
            UNROLL for (int c = 0; c < vectors; c++)
                sum[r][c] += m[r * stride + j] * VD(v + c * DLANES);
    UNROLL for (int r = 0; r < SWEEP_ROWS; r++)
        UNROLL for (int c = 0; c < vectors; c++) VD(sums + r * rank + c * DLANES) = sum[r][c];
}

INLINE double dot_double(int length, const double *a, const double *b)
{
    vdouble sum = splat_double(0);
    for (int k = 0; k < length; k += DLANES)
        sum += VD(a + k) * VD(b + k);
    return lane_sum_double(sum);
}

static void sweep(int n, int rank, const double *m, double relaxation, double *v, double *y,
                  double *sums)
{
    size_t stride = (size_t)bq_stride(n);
    for (int first = 0; first < n; first += SWEEP_ROWS) {
        const double *rows = m + first * stride;
        int k = 0;
        for (; k + SWEEP_VECTORS * DLANES <= rank; k += SWEEP_VECTORS * DLANES)
            sweep_tile(SWEEP_VECTORS, n, rank, rows, v + k, sums + k);
        for (; k + 2 * DLANES <= rank; k += 2 * DLANES)
            sweep_tile(2, n, rank, rows, v + k, sums + k);
        if (k < rank)
            sweep_tile(1, n, rank, rows, v + k, sums + k);

        for (int r = 0; r < SWEEP_ROWS && first + r < n; r++) {
            /* v_i <- the unit vector along (1 - w) v_i + w g / |g|, with g = sum_j M_ij v_j. */
            int i = first + r;
            double *g = sums + r * rank, *v_i = v + (size_t)i * rank;
            y[i] = sqrt(dot_double(rank, g, g));
            if (!(y[i] > 1e-140))
                continue;
            double keep = 1 - relaxation, cosine = dot_double(rank, g, v_i) / y[i];
            double length = sqrt(keep * keep * dot_double(rank, v_i, v_i) +
                                 relaxation * (relaxation + 2 * keep * cosine));
            double of_v = keep / length - 1, of_g = relaxation / (y[i] * length);
            for (k = 0; k < rank; k += DLANES) {
                vdouble change = of_v * VD(v_i + k) + of_g * VD(g + k);
                VD(v_i + k) += change;
                for (int later = r + 1; later < SWEEP_ROWS; later++)
                    VD(sums + later * rank + k) += rows[later * stride + i] * change;
            }
        }
    }
}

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

static int cholesky(int n, const double *m, const double *y, double *u, bq_watch watch)
{
    enum { WIDTH = PANEL_VECTORS * DLANES };
    size_t stride = (size_t)bq_stride(n);
    for (int first = 0; first < n; first += PANEL_ROWS) {
        if (n > 256 && watch.stopped(watch.context))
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
