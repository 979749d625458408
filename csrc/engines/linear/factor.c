#include "engines/linear/factor.h"

#include <math.h>
#include <string.h>

/* A pivot must be at least this share of the largest entry that its column has left. */
static const double THRESHOLD = 0.1;
/* A column whose entries are all smaller than this depends on the earlier ones. */
static const double SINGULAR = 1e-10;
/* Smaller entries than this are rounding errors. */
static const double TINY = 1e-14;

enum { UNPLACED = -1, NO_LOWER = -1, DONE = -1 };

static int make_room(bq_factor *f, int rows)
{
    int failed = 0, most = 2 * rows + 1;
    f->rows = rows;
    if (rows < f->most_rows) return 1;
    BQ_RESIZE(f->row_count, most, &failed);
    BQ_RESIZE(f->column_count, most, &failed);
    BQ_RESIZE(f->stack, most, &failed);
    BQ_RESIZE(f->lower_of, most, &failed);
    BQ_RESIZE(f->pattern, most, &failed);
    BQ_RESIZE(f->placed, most, &failed);
    BQ_RESIZE(f->order, most, &failed);
    BQ_RESIZE(f->due, most / 64 + 1, &failed);
    BQ_RESIZE(f->dense, most, &failed);
    BQ_RESIZE(f->is_listed, most, &failed);
    if (failed) return 0;
    memset(f->due, 0, (most / 64 + 1) * sizeof *f->due);
    memset(f->dense, 0, most * sizeof *f->dense);
    memset(f->is_listed, 0, most);
    f->most_rows = most;
    return 1;
}

static inline void add_to_column(bq_factor *f, int row, double value, int *count)
{
    f->dense[row] += value;
    if (f->is_listed[row]) return;
    f->is_listed[row] = 1;
    f->pattern[(*count)++] = row;
    if (f->lower_of[row] != NO_LOWER) f->due[f->lower_of[row] >> 6] |= (uint64_t)1 << (f->lower_of[row] & 63);
}

/* Apply the lower factor so far to a column. Each of its vectors can only make later ones due. */
static int reduced_column(bq_factor *f, const bq_vectors *columns, int column)
{
    const bq_vectors *lower = &f->lower;
    int count = 0;
    BQ_EACH_ENTRY(at, columns, column) add_to_column(f, columns->index[at], columns->value[at], &count);
    for (int word = 0; word <= lower->count >> 6; word++)
        while (f->due[word]) {
            int k = 64 * word + __builtin_ctzll(f->due[word]);
            double pivot = f->dense[lower->index[lower->begin[k]]];
            f->due[word] &= f->due[word] - 1;
            if (fabs(pivot) <= TINY) continue;
            for (int at = lower->begin[k] + 1; at < lower->begin[k + 1]; at++)
                add_to_column(f, lower->index[at], -pivot * lower->value[at], &count);
        }
    return count;
}

/* Among the entries that are large enough, this takes the one in the emptiest row. */
static int pivot_row(const bq_factor *f, int count)
{
    double largest = SINGULAR;
    int best = UNPLACED;
    for (int k = 0; k < count; k++)
        if (f->placed[f->pattern[k]] == UNPLACED) largest = fmax(largest, fabs(f->dense[f->pattern[k]]));
    for (int k = 0; k < count && largest > SINGULAR; k++) {
        int row = f->pattern[k];
        if (f->placed[row] != UNPLACED || fabs(f->dense[row]) < THRESHOLD * largest) continue;
        if (best == UNPLACED || f->row_count[row] < f->row_count[best]) best = row;
    }
    return best;
}

/* One step of the left-looking method of Gilbert and Peierls (1988). The row may be left open. */
static int eliminate(bq_factor *f, const bq_vectors *columns, int column, int row)
{
    int count = reduced_column(f, columns, column);
    int has_room = bq_reserve(&f->lower, 1, count) && bq_reserve(&f->upper, 1, count);
    if (row == UNPLACED || f->placed[row] != UNPLACED || fabs(f->dense[row]) < SINGULAR)
        row = pivot_row(f, count);
    if (row != UNPLACED && has_room) {
        double reciprocal = 1 / f->dense[row];
        bq_open(&f->lower);
        bq_append(&f->lower, row, 1);
        bq_open(&f->upper);
        bq_append(&f->upper, row, reciprocal);
        for (int k = 0; k < count; k++) {
            int i = f->pattern[k];
            if (i == row || fabs(f->dense[i]) <= TINY) continue;
            if (f->placed[i] == UNPLACED)
                bq_append(&f->lower, i, f->dense[i] * reciprocal);
            else
                bq_append(&f->upper, i, f->dense[i]);
        }
        f->placed[row] = column;
        if (f->lower.begin[f->lower.count] - f->lower.begin[f->lower.count - 1] > 1)
            f->lower_of[row] = f->lower.count - 1;
        else
            f->lower.count--;
    }
    for (int k = 0; k < count; k++) {
        f->dense[f->pattern[k]] = 0;
        f->is_listed[f->pattern[k]] = 0;
    }
    return has_room;
}

/* Place the slacks, and list the other columns of the basis by the rows that are left. */
static int index_by_rows(bq_factor *f, const bq_vectors *columns, const int *head)
{
    int rows = f->rows, n = columns->count;
    size_t entries = 0;
    for (int r = 0; r < rows; r++) {
        f->placed[r] = UNPLACED;
        f->lower_of[r] = NO_LOWER;
        f->row_count[r] = 0;
    }
    for (int k = 0; k < rows; k++)
        if (head[k] >= n) f->placed[head[k] - n] = head[k];
    for (int k = 0; k < rows; k++) {
        f->column_count[k] = head[k] < n ? 0 : DONE;
        if (head[k] < n) BQ_EACH_ENTRY(at, columns, head[k])
            if (f->placed[columns->index[at]] == UNPLACED) {
                f->row_count[columns->index[at]]++;
                f->column_count[k]++;
                entries++;
            }
    }
    f->by_row.count = 0;
    if (!bq_reserve(&f->by_row, rows + 1, entries)) return 0;
    int *next = f->by_row.begin + 1;
    next[0] = 0;
    for (int r = 0; r < rows; r++) next[r + 1] = next[r] + f->row_count[r];
    for (int k = 0; k < rows; k++)
        if (head[k] < n) BQ_EACH_ENTRY(at, columns, head[k])
            if (f->placed[columns->index[at]] == UNPLACED) f->by_row.index[next[columns->index[at]]++] = k;
    return 1;
}

/* A column with one entry left, and then a row with one, gives a pivot that causes no fill. */
static int peel_singletons(bq_factor *f, const bq_vectors *columns, const int *head)
{
    int top = 0;
    for (int k = 0; k < f->rows; k++)
        if (f->column_count[k] == 1) f->stack[top++] = k;
    while (top) {
        int k = f->stack[--top], row = UNPLACED;
        if (f->column_count[k] != 1) continue;
        BQ_EACH_ENTRY(at, columns, head[k])
            if (f->placed[columns->index[at]] == UNPLACED) row = columns->index[at];
        if (!eliminate(f, columns, head[k], row)) return 0;
        f->column_count[k] = DONE;
        if (row == UNPLACED || f->placed[row] == UNPLACED) continue;
        BQ_EACH_ENTRY(at, &f->by_row, row) {
            int other = f->by_row.index[at];
            if (f->column_count[other] > 0 && --f->column_count[other] == 1) f->stack[top++] = other;
        }
    }
    for (int r = 0; r < f->rows; r++)
        if (f->placed[r] == UNPLACED && f->row_count[r] == 1) f->stack[top++] = r;
    while (top) {
        int row = f->stack[--top], k = DONE;
        BQ_EACH_ENTRY(at, &f->by_row, row)
            if (f->column_count[f->by_row.index[at]] != DONE) k = f->by_row.index[at];
        if (k == DONE || f->placed[row] != UNPLACED) continue;
        if (!eliminate(f, columns, head[k], row)) return 0;
        f->column_count[k] = DONE;
        BQ_EACH_ENTRY(at, columns, head[k]) {
            int other = columns->index[at];
            if (f->placed[other] == UNPLACED && --f->row_count[other] == 1) f->stack[top++] = other;
        }
    }
    return 1;
}

static int ascending(const void *a, const void *b)
{
    return (*(const int64_t *)a > *(const int64_t *)b) - (*(const int64_t *)a < *(const int64_t *)b);
}

int bq_factorise(bq_factor *f, const bq_vectors *columns, int rows, int *head)
{
    int left = 0;
    f->lower.count = f->upper.count = f->updates.count = 0;
    if (!bq_reserve(&f->lower, 1, 0) || !bq_reserve(&f->upper, 1, 0) || !bq_reserve(&f->updates, 1, 0)) return 0;
    if (!make_room(f, rows) || !index_by_rows(f, columns, head) || !peel_singletons(f, columns, head)) return 0;
    for (int k = 0; k < rows; k++)
        if (f->column_count[k] != DONE) f->order[left++] = (int64_t)f->column_count[k] << 32 | k;
    qsort(f->order, left, sizeof *f->order, ascending);
    for (int k = 0; k < left; k++) {
        int column = head[(int)f->order[k]];
        if (!eliminate(f, columns, column, UNPLACED)) return 0;
        BQ_EACH_ENTRY(at, columns, column) f->row_count[columns->index[at]]--;
    }
    for (int r = 0; r < rows; r++) head[r] = f->placed[r] == UNPLACED ? columns->count + r : f->placed[r];
    return 1;
}

static inline int64_t apply(const bq_vectors *matrices, int k, double *restrict v)
{
    int begin = matrices->begin[k], end = matrices->begin[k + 1], row = matrices->index[begin];
    if (fabs(v[row]) <= TINY) {
        v[row] = 0;
        return 1;
    }
    double pivot = v[row] *= matrices->value[begin];
    for (int at = begin + 1; at < end; at++) v[matrices->index[at]] -= pivot * matrices->value[at];
    return end - begin;
}

static inline void apply_transposed(const bq_vectors *matrices, int k, double *restrict v)
{
    int begin = matrices->begin[k], end = matrices->begin[k + 1], row = matrices->index[begin], at;
    double even = v[row], odd = 0;
    for (at = begin + 1; at + 1 < end; at += 2) {
        even -= matrices->value[at] * v[matrices->index[at]];
        odd -= matrices->value[at + 1] * v[matrices->index[at + 1]];
    }
    if (at < end) even -= matrices->value[at] * v[matrices->index[at]];
    v[row] = (even + odd) * matrices->value[begin];
}

int64_t bq_solve_forward(const bq_factor *f, double *v)
{
    int64_t work = 0;
    for (int k = 0; k < f->lower.count; k++) work += apply(&f->lower, k, v);
    for (int k = f->upper.count - 1; k >= 0; k--) work += apply(&f->upper, k, v);
    for (int k = 0; k < f->updates.count; k++) work += apply(&f->updates, k, v);
    return work;
}

int64_t bq_solve_backward(const bq_factor *f, double *v)
{
    for (int k = f->updates.count - 1; k >= 0; k--) apply_transposed(&f->updates, k, v);
    for (int k = 0; k < f->upper.count; k++) apply_transposed(&f->upper, k, v);
    for (int k = f->lower.count - 1; k >= 0; k--) apply_transposed(&f->lower, k, v);
    return (int64_t)f->updates.begin[f->updates.count] + f->upper.begin[f->upper.count] + f->lower.begin[f->lower.count];
}

int bq_factor_update(bq_factor *f, int row, const double *column, const int *pattern, int count)
{
    if (!bq_reserve(&f->updates, 1, count + 1)) return 0;
    bq_open(&f->updates);
    bq_append(&f->updates, row, 1 / column[row]);
    for (int k = 0; k < count; k++)
        if (pattern[k] != row) bq_append(&f->updates, pattern[k], column[pattern[k]]);
    return 1;
}

void bq_factor_release(bq_factor *f)
{
    bq_release(&f->lower);
    bq_release(&f->upper);
    bq_release(&f->updates);
    bq_release(&f->by_row);
    free(f->row_count);
    free(f->column_count);
    free(f->stack);
    free(f->lower_of);
    free(f->pattern);
    free(f->placed);
    free(f->order);
    free(f->due);
    free(f->dense);
    free(f->is_listed);
}
