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

typedef struct {
    int n, first, parts;
    const double *m;
    double *u;
} panel;

/* The columns are dealt to the parts in runs, so that a column stays with its part, and in its
 * cache, from one panel to the next. */
static void panel_part(const void *arguments, int part)
{
    enum { WIDTH = PANEL_VECTORS * DLANES, RUN = 32 };
    const panel p = *(const panel *)arguments;
    for (int run = part * RUN; run < p.n; run += p.parts * RUN)
        for (int column = run; column < run + RUN && column < p.n; column += WIDTH)
            if (column + WIDTH > p.first)
                panel_tile((size_t)bq_stride(p.n), p.first, column, p.m, p.u);
}

static int cholesky(bq_seat *seat, int n, const double *m, const double *y, double *u,
                    bq_interrupt interrupt)
{
    int parts = bq_parts_for((double)PANEL_ROWS * n * n / (4 * DLANES), n / 32);
    size_t stride = (size_t)bq_stride(n);
    for (int first = 0; first < n; first += PANEL_ROWS) {
        if (n > 256 && interrupt.stopped(interrupt.context))
            return 0;
        bq_share(seat, panel_part, &(panel){n, first, parts, m, u}, parts);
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
