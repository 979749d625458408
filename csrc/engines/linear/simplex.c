#include "engines/linear/simplex.h"

#include <math.h>
#include <string.h>

/* A basic variable may be outside its bounds by this much. */
static const double PRIMAL_TOLERANCE = 1e-7;
/* A reduced cost may have the wrong sign by this much. */
static const double DUAL_TOLERANCE = 1e-10;
/* An entry of the pivot row that is smaller than this is never a pivot. */
static const double LEAST_PIVOT = 1e-9;
/* One that is smaller than this is a pivot only if no shorter step has a better one. */
static const double GOOD_PIVOT = 1e-4;
/* If the row and the column disagree on the pivot by this share, the basis is factored anew. */
static const double DISAGREEMENT = 1e-7;
/* Smaller entries than this are rounding errors. */
static const double TINY = 1e-13;
/* The basis is also factored anew after this many pivots, or when that is cheaper than going on. */
enum { MOST_UPDATES = 200 };

static void resize_state(bq_simplex_state *state, int variables, int rows, int *failed)
{
    BQ_RESIZE(state->x, variables, failed);
    BQ_RESIZE(state->reduced_cost, variables, failed);
    BQ_RESIZE(state->weight, variables, failed);
    BQ_RESIZE(state->is_basic, variables, failed);
    BQ_RESIZE(state->head, rows, failed);
}

static void make_room(bq_simplex *s, int rows)
{
    int variables = s->n + rows, *failed = &s->failed;
    resize_state(&s->now, variables, rows, failed);
    resize_state(&s->saved, variables, rows, failed);
    BQ_RESIZE(s->cost, variables, failed);
    BQ_RESIZE(s->low, variables, failed);
    BQ_RESIZE(s->high, variables, failed);
    BQ_RESIZE(s->pivot_row, variables, failed);
    BQ_RESIZE(s->row_pattern, variables, failed);
    BQ_RESIZE(s->candidates, variables, failed);
    BQ_RESIZE(s->is_listed, variables, failed);
    BQ_RESIZE(s->inverse_row, rows, failed);
    BQ_RESIZE(s->pivot_column, rows, failed);
    BQ_RESIZE(s->other_column, rows, failed);
    BQ_RESIZE(s->column_pattern, rows, failed);
    if (*failed) return;
    memset(s->pivot_row, 0, variables * sizeof(double));
    memset(s->is_listed, 0, variables);
    s->most_rows = rows;
}

static void start_variable(bq_simplex *s, int j, double low, double high, int is_basic)
{
    s->cost[j] = s->now.reduced_cost[j] = s->now.x[j] = 0;
    s->low[j] = low;
    s->high[j] = high;
    s->now.weight[j] = 1;
    s->now.is_basic[j] = is_basic;
}

void bq_simplex_start(bq_simplex *s, int n)
{
    s->n = n;
    make_room(s, 16);
    s->failed |= !bq_reserve(&s->rows, 1, 0);
    for (int j = 0; j < n && !s->failed; j++) start_variable(s, j, 0, 1, 0);
}

static void release_state(bq_simplex_state *state)
{
    free(state->x);
    free(state->reduced_cost);
    free(state->weight);
    free(state->head);
    free(state->is_basic);
}

void bq_simplex_release(bq_simplex *s)
{
    release_state(&s->now);
    release_state(&s->saved);
    bq_release(&s->rows);
    bq_release(&s->columns);
    bq_factor_release(&s->factor);
    free(s->cost);
    free(s->low);
    free(s->high);
    free(s->inverse_row);
    free(s->pivot_row);
    free(s->pivot_column);
    free(s->other_column);
    free(s->row_pattern);
    free(s->column_pattern);
    free(s->candidates);
    free(s->is_listed);
}

void bq_simplex_add_row(bq_simplex *s, const int *index, const double *value, int count, double low, double high)
{
    if (s->m == s->most_rows) make_room(s, 2 * s->m);
    if (s->failed |= !bq_reserve(&s->rows, 1, count)) return;
    bq_open(&s->rows);
    for (int k = 0; k < count; k++) bq_append(&s->rows, index[k], value[k]);
    start_variable(s, s->n + s->m, -high, -low, 1);
    s->now.head[s->m] = s->n + s->m;
    s->m++;
    s->has_columns = s->has_factor = 0;
}

void bq_simplex_remove_rows(bq_simplex *s, const char *is_removed)
{
    bq_simplex_state *now = &s->now;
    int kept = 0, used = 0, basic = 0;
    for (int r = 0, begin = 0; r < s->m; r++) {
        int end = s->rows.begin[r + 1], from = s->n + r, to = s->n + kept;
        if (!is_removed[r]) {
            memmove(s->rows.index + used, s->rows.index + begin, (end - begin) * sizeof(int));
            memmove(s->rows.value + used, s->rows.value + begin, (end - begin) * sizeof(double));
            s->rows.begin[++kept] = used += end - begin;
            s->cost[to] = s->cost[from];
            s->low[to] = s->low[from];
            s->high[to] = s->high[from];
            now->x[to] = now->x[from];
            now->reduced_cost[to] = now->reduced_cost[from];
            now->weight[to] = now->weight[from];
            now->is_basic[to] = now->is_basic[from];
        }
        begin = end;
    }
    s->m = s->rows.count = kept;
    s->has_columns = s->has_factor = 0;
    for (int j = 0; j < s->n + kept; j++)
        if (now->is_basic[j]) now->head[basic++] = j;
}

static void transpose(bq_simplex *s)
{
    bq_vectors *columns = &s->columns;
    int entries = s->rows.begin[s->m];
    columns->count = 0;
    if (s->failed |= !bq_reserve(columns, s->n + 2, entries)) return;
    memset(columns->begin, 0, (s->n + 2) * sizeof(int));
    for (int at = 0; at < entries; at++) columns->begin[s->rows.index[at] + 2]++;
    for (int j = 0; j < s->n; j++) columns->begin[j + 2] += columns->begin[j + 1];
    for (int r = 0; r < s->m; r++)
        BQ_EACH_ENTRY(at, &s->rows, r) {
            int to = columns->begin[s->rows.index[at] + 1]++;
            columns->index[to] = r;
            columns->value[to] = s->rows.value[at];
        }
    columns->count = s->n;
    s->has_columns = 1;
    s->work += 4 * entries + s->n;
}

static inline void add_column(const bq_simplex *s, int j, double factor, double *restrict to)
{
    if (j >= s->n)
        to[j - s->n] += factor;
    else
        BQ_EACH_ENTRY(at, &s->columns, j) to[s->columns.index[at]] += factor * s->columns.value[at];
}

/* The bound that suits a nonbasic variable's reduced cost, or else the one that it is nearer to. */
static inline double resting_place(const bq_simplex *s, int j)
{
    double cost = s->now.reduced_cost[j];
    int is_high = fabs(cost) > DUAL_TOLERANCE ? cost < 0 : 2 * s->now.x[j] > s->low[j] + s->high[j];
    return is_high ? s->high[j] : s->low[j];
}

/* `other_column` has the change of the nonbasic part of the rows, which the basic part now undoes. */
static void compensate(bq_simplex *s)
{
    s->work += bq_solve_forward(&s->factor, s->other_column) + s->m;
    for (int r = 0; r < s->m; r++) s->now.x[s->now.head[r]] -= s->other_column[r];
}

static void move_to_bounds(bq_simplex *s)
{
    bq_simplex_state *now = &s->now;
    double objective = 0;
    memset(s->other_column, 0, s->m * sizeof(double));
    for (int j = 0; j < s->n + s->m; j++) {
        if (now->is_basic[j]) continue;
        double x = resting_place(s, j);
        if (x != now->x[j]) add_column(s, j, x - now->x[j], s->other_column);
        now->x[j] = x;
        objective += x * now->reduced_cost[j];
    }
    now->objective = objective;
    s->work += 2 * (s->n + s->m);
    compensate(s);
}

/* Factor the basis, and compute the values and the reduced costs from scratch. */
static void refresh(bq_simplex *s)
{
    bq_simplex_state *now = &s->now;
    int variables = s->n + s->m;
    int64_t began = s->work;
    if (!s->has_columns) transpose(s);
    if (s->failed || (s->failed = !bq_factorise(&s->factor, &s->columns, s->m, now->head))) return;
    memset(now->is_basic, 0, variables);
    memcpy(now->reduced_cost, s->cost, variables * sizeof(double));
    for (int r = 0; r < s->m; r++) {
        now->is_basic[now->head[r]] = 1;
        s->other_column[r] = s->cost[now->head[r]];
    }
    s->work += 20 * bq_solve_backward(&s->factor, s->other_column) + 20 * s->m + 2 * variables;
    for (int r = 0; r < s->m; r++) {
        double dual = s->other_column[r];
        now->reduced_cost[s->n + r] -= dual;
        s->other_column[r] = 0;
        if (dual == 0) continue;
        BQ_EACH_ENTRY(at, &s->rows, r) now->reduced_cost[s->rows.index[at]] -= dual * s->rows.value[at];
        s->work += s->rows.begin[r + 1] - s->rows.begin[r];
    }
    for (int j = 0; j < variables; j++) {
        now->x[j] = now->is_basic[j] ? now->reduced_cost[j] = 0 : resting_place(s, j);
        if (now->x[j] != 0) add_column(s, j, now->x[j], s->other_column);
    }
    compensate(s);
    s->has_factor = 1;
    s->factor_work = s->work - began;
}

/* Each later pivot reads all updates, so a new factor pays once they have cost as much as it does. */
static int is_factor_stale(const bq_simplex *s)
{
    const bq_vectors *updates = &s->factor.updates;
    return updates->count >= MOST_UPDATES || (int64_t)updates->begin[updates->count] * updates->count > s->factor_work;
}

static int leaving_row(bq_simplex *s)
{
    double best_score = 0;
    int best = -1;
    for (int r = 0; r < s->m; r++) {
        int j = s->now.head[r];
        double below = s->low[j] - s->now.x[j], above = s->now.x[j] - s->high[j];
        double excess = below > above ? below : above;
        if (excess > PRIMAL_TOLERANCE && excess * excess > best_score * s->now.weight[j]) {
            best = r;
            best_score = excess * excess / s->now.weight[j];
        }
    }
    s->work += 2 * s->m;
    return best;
}

void bq_simplex_invert_row(bq_simplex *s, int row)
{
    memset(s->inverse_row, 0, s->m * sizeof(double));
    s->inverse_row[row] = 1;
    s->work += bq_solve_backward(&s->factor, s->inverse_row) + s->m;
}

/* The inverse's row times the matrix, at the nonbasic variables. Returns the size of its pattern. */
static int price_row(bq_simplex *s, double *squared_norm)
{
    double *restrict row = s->pivot_row;
    int *restrict pattern = s->row_pattern;
    const char *is_basic = s->now.is_basic;
    int count = 0, used = 0, entries = 0;
    *squared_norm = 0;
    for (int r = 0; r < s->m; r++) {
        double factor = s->inverse_row[r];
        if (fabs(factor) <= TINY) continue;
        *squared_norm += factor * factor;
        entries += s->rows.begin[r + 1] - s->rows.begin[r];
        s->column_pattern[used++] = r;
        if (!is_basic[s->n + r]) {
            row[s->n + r] = factor;
            pattern[count++] = s->n + r;
        }
    }
    int is_dense = 4 * entries > s->n, first = count;
    for (int k = 0; k < used; k++) {
        int r = s->column_pattern[k];
        double factor = s->inverse_row[r];
        BQ_EACH_ENTRY(at, &s->rows, r) row[s->rows.index[at]] += factor * s->rows.value[at];
        if (!is_dense) BQ_EACH_ENTRY(at, &s->rows, r) {
            int j = pattern[count] = s->rows.index[at];
            count += !s->is_listed[j];
            s->is_listed[j] = 1;
        }
    }
    int listed = is_dense ? s->n : count - first;
    count = first;
    for (int k = 0; k < listed; k++) {
        int j = is_dense ? k : pattern[first + k], is_kept = !is_basic[j] & (fabs(row[j]) > TINY);
        s->is_listed[j] = 0;
        row[j] *= is_kept;
        pattern[count] = j;
        count += is_kept;
    }
    s->work += s->m + entries + listed + 8 * count;
    return count;
}

/* How far a reduced cost is from changing its sign. */
static inline double cost_room(const bq_simplex *s, int j)
{
    return s->now.x[j] == s->low[j] ? s->now.reduced_cost[j] : -s->now.reduced_cost[j];
}

/* Move the candidates whose ratio is at most the step to the front, behind those that have passed.
 * Returns their new number, and takes what flipping them would mend off the excess. */
static int pass_candidates(bq_simplex *s, int passed, int count, double step, double *excess)
{
    for (int k = passed; k < count; k++) {
        int j = s->candidates[k];
        if (cost_room(s, j) > step * fabs(s->pivot_row[j])) continue;
        *excess -= fabs(s->pivot_row[j]) * (s->high[j] - s->low[j]);
        s->candidates[k] = s->candidates[passed];
        s->candidates[passed++] = j;
    }
    s->work += 2 * (count - passed);
    return passed;
}

/* The longest step after which no remaining reduced cost is wrong by more than the tolerance. */
static double harris_step(const bq_simplex *s, int passed, int count)
{
    double step = INFINITY;
    for (int k = passed; k < count; k++) {
        int j = s->candidates[k];
        double room = fmax(cost_room(s, j), 0) + DUAL_TOLERANCE, size = fabs(s->pivot_row[j]);
        if (room < step * size) step = room / size;
    }
    return step * (1 + 1e-12);
}

/* `sign` is 1 if the leaving variable is above its bounds. Returns -1 if no step can mend that. */
static int entering_variable(bq_simplex *s, int pattern_size, double sign, double excess)
{
    int count = 0, near = 0, passed = 0, best = -1;
    for (int k = 0; k < pattern_size; k++) {
        int j = s->candidates[count] = s->row_pattern[k];
        double slope = s->now.x[j] == s->low[j] ? sign * s->pivot_row[j] : -sign * s->pivot_row[j];
        count += (slope > LEAST_PIVOT) & (s->low[j] < s->high[j]);
    }
    /* Long strides first find the few candidates among which the step ends. */
    double left = excess, stride = harris_step(s, 0, count);
    for (; near < count && left > 0; stride = 8 * stride + 1e-7) {
        near = pass_candidates(s, near, count, stride, &left);
        if (!isfinite(stride)) return -1;
    }
    if (left > PRIMAL_TOLERANCE / 2) return -1;
    while (passed < near && excess > 0) {
        int first = passed, largest = -1;
        passed = pass_candidates(s, passed, near, harris_step(s, passed, near), &excess);
        if (passed == first) break;
        for (int k = first; k < passed; k++)
            if (largest < 0 || fabs(s->pivot_row[s->candidates[k]]) > fabs(s->pivot_row[largest]))
                largest = s->candidates[k];
        if (best < 0 || fabs(s->pivot_row[largest]) > fmin(GOOD_PIVOT, fabs(s->pivot_row[best]))) best = largest;
    }
    return best;
}

/* Take the dual step, and flip the variables whose reduced costs have changed their signs. */
static void update_duals(bq_simplex *s, int pattern_size, int entering, int leaving, double target)
{
    bq_simplex_state *now = &s->now;
    int flips = 0;
    if (cost_room(s, entering) < 0) {
        s->cost[entering] -= now->reduced_cost[entering];
        now->reduced_cost[entering] = 0;
    }
    double step = now->reduced_cost[entering] / s->pivot_row[entering];
    now->objective += step * (now->x[leaving] - target);
    memset(s->other_column, 0, s->m * sizeof(double));
    for (int k = 0; k < pattern_size; k++) {
        int j = s->row_pattern[k];
        now->reduced_cost[j] -= step * s->pivot_row[j];
        if (s->low[j] == s->high[j] || cost_room(s, j) >= -DUAL_TOLERANCE || j == entering) continue;
        double x = resting_place(s, j);
        add_column(s, j, x - now->x[j], s->other_column);
        now->objective += (x - now->x[j]) * now->reduced_cost[j];
        now->x[j] = x;
        flips++;
    }
    now->reduced_cost[entering] = 0;
    now->reduced_cost[leaving] = -step;
    if (flips) compensate(s);
}

/* Take the primal step, update the steepest-edge weights, and exchange the two variables. */
static void exchange(bq_simplex *s, int row, int entering, double target, double weight)
{
    bq_simplex_state *now = &s->now;
    const double *column = s->pivot_column;
    int leaving = now->head[row], count = 0;
    double reciprocal = 1 / column[row], step = (now->x[leaving] - target) * reciprocal;
    s->work += bq_solve_forward(&s->factor, s->inverse_row) + 2 * s->m;
    for (int r = 0; r < s->m; r++) {
        s->column_pattern[count] = r;
        count += fabs(column[r]) > TINY;
    }
    for (int k = 0; k < count; k++) {
        int r = s->column_pattern[k], j = now->head[r];
        double ratio = column[r] * reciprocal;
        double updated = now->weight[j] + ratio * (ratio * weight - 2 * s->inverse_row[r]);
        now->x[j] -= step * column[r];
        now->weight[j] = updated > 1e-4 ? updated : 1e-4;
    }
    now->x[leaving] = target;
    now->x[entering] += step;
    now->weight[entering] = fmax(weight * reciprocal * reciprocal, 1e-4);
    now->is_basic[leaving] = 0;
    now->is_basic[entering] = 1;
    now->head[row] = entering;
    s->failed |= !bq_factor_update(&s->factor, row, column, s->column_pattern, count);
    s->work += 6 * count + 150;
}

enum { PIVOTED = -1, UNSTABLE = -2 };

static int pivot(bq_simplex *s, int row)
{
    int leaving = s->now.head[row], outcome = PIVOTED;
    double x = s->now.x[leaving], weight, target = x > s->high[leaving] ? s->high[leaving] : s->low[leaving];
    bq_simplex_invert_row(s, row);
    int count = price_row(s, &weight), entering = entering_variable(s, count, x > target ? 1 : -1, fabs(x - target));
    if (entering < 0) {
        outcome = BQ_SIMPLEX_INFEASIBLE;
    } else {
        memset(s->pivot_column, 0, s->m * sizeof(double));
        add_column(s, entering, 1, s->pivot_column);
        s->work += bq_solve_forward(&s->factor, s->pivot_column);
        double own = s->pivot_column[row], allowed = s->factor.updates.count ? DISAGREEMENT : 0.1;
        if (fabs(own - s->pivot_row[entering]) < allowed * fabs(own)) {
            update_duals(s, count, entering, leaving, target);
            exchange(s, row, entering, target, weight);
        } else {
            outcome = UNSTABLE;
        }
    }
    for (int k = 0; k < count; k++) s->pivot_row[s->row_pattern[k]] = 0;
    return outcome;
}

/* Numbers have gone astray, so start again from the basis of all slacks. */
static void reset(bq_simplex *s)
{
    for (int j = 0; j < s->n + s->m; j++) {
        s->now.x[j] = 0;
        s->now.weight[j] = 1;
    }
    for (int r = 0; r < s->m; r++) s->now.head[r] = s->n + r;
    s->has_factor = 0;
}

int bq_simplex_solve(bq_simplex *s, double cutoff, int pivots, int64_t work)
{
    work += s->work;
    for (int turn = 0; !s->failed; turn++) {
        int is_fresh = !s->is_probing && (!s->has_factor || is_factor_stale(s));
        if (is_fresh) refresh(s);
        if (s->failed) break;
        if (is_fresh || turn == 0) move_to_bounds(s);
        int row = leaving_row(s), is_sane = fabs(s->now.objective) < 1e100;
        if (is_sane && s->now.objective >= cutoff) return BQ_SIMPLEX_CUT_OFF;
        if (is_sane && row < 0) return BQ_SIMPLEX_OPTIMAL;
        if (turn >= pivots || (s->work >= work && turn)) break;
        int outcome = is_sane ? pivot(s, row) : UNSTABLE;
        if (outcome >= 0) return outcome;
        if (outcome == UNSTABLE && s->is_probing) break;
        if (outcome == UNSTABLE && !s->factor.updates.count) reset(s);
        if (outcome == UNSTABLE) s->has_factor = 0;
    }
    if (!s->has_factor && !s->failed) refresh(s);
    return BQ_SIMPLEX_UNFINISHED;
}

static void copy_state(bq_simplex *s, bq_simplex_state *to, const bq_simplex_state *from)
{
    size_t variables = s->n + s->m;
    memcpy(to->x, from->x, variables * sizeof(double));
    memcpy(to->reduced_cost, from->reduced_cost, variables * sizeof(double));
    memcpy(to->weight, from->weight, variables * sizeof(double));
    memcpy(to->is_basic, from->is_basic, variables);
    memcpy(to->head, from->head, s->m * sizeof(int));
    to->objective = from->objective;
    s->work += variables;
}

void bq_simplex_save(bq_simplex *s)
{
    copy_state(s, &s->saved, &s->now);
    s->saved.updates = s->factor.updates.count;
    s->is_probing = 1;
}

void bq_simplex_restore(bq_simplex *s)
{
    copy_state(s, &s->now, &s->saved);
    s->factor.updates.count = s->saved.updates;
    s->is_probing = 0;
}
