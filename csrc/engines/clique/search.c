#include "engines/clique/search.h"

#include <stddef.h>

/* Every function takes the number of words, so that the compiler can unroll its loops for the small
 * numbers that `bq_clique_run` passes as constants. */
#define INLINE static inline __attribute__((always_inline))
#define EACH_WORD for (int k = 0; k < words; k++)
#define SET(array, index) ((array) + (size_t)(index) * words)

enum { EMPTY = -1, SEVERAL = -2 };

INLINE uint64_t bit(int vertex) { return (uint64_t)1 << (vertex & 63); }

INLINE int last_of(const uint64_t *set, int words) {
    for (int k = words - 1; k >= 0; k--)
        if (set[k]) return 64 * k + 63 - __builtin_clzll(set[k]);
    return EMPTY;
}

/* The one vertex that is in both sets, or EMPTY, or SEVERAL. */
INLINE int only_common(const uint64_t *a, const uint64_t *b, int words) {
    int found = EMPTY;
    EACH_WORD {
        uint64_t both = a[k] & b[k];
        if (!both) continue;
        if (found != EMPTY || (both & (both - 1))) return SEVERAL;
        found = 64 * k + __builtin_ctzll(both);
    }
    return found;
}

/* Make classes until their weights sum to `room`, and return that sum. `left` comes in as the set to
 * colour, and goes out as the vertices with some profit uncovered. */
INLINE int64_t colour(bq_clique_search *s, uint64_t *restrict left, int64_t room, int words) {
    uint64_t *restrict open = s->scratch;
    int64_t *restrict uncovered = s->uncovered;
    int *restrict members = s->waiting;
    int64_t total = 0, work = 0;
    EACH_WORD for (uint64_t rest = left[k]; rest; rest &= rest - 1) {
        int v = 64 * k + __builtin_ctzll(rest);
        uncovered[v] = s->profit[v];
        if (uncovered[v] <= 0) left[k] &= ~bit(v);
    }
    int count = 0;
    for (; total < room; count++) {
        uint64_t *restrict class = SET(s->classes, count);
        int64_t weight = room - total;
        int size = 0;
        EACH_WORD open[k] = left[k], class[k] = 0;
        EACH_WORD while (open[k]) {
            int v = members[size++] = 64 * k + __builtin_ctzll(open[k]);
            const uint64_t *neighbours = SET(s->compatible, v);
            class[k] |= bit(v);
            weight = uncovered[v] < weight ? uncovered[v] : weight;
            for (int j = k; j < words; j++) open[j] &= ~neighbours[j];
        }
        if (!size) break;
        for (int i = 0; i < size; i++) {
            int v = members[i];
            uncovered[v] -= weight;
            left[v >> 6] &= ~((uint64_t)!uncovered[v] << (v & 63));
        }
        s->class_weight[count] = s->unspent[count] = weight;
        total += weight, work += size + 1;
    }
    s->class_count = count, s->work += work;
    return total;
}

/* The class `emptied` has no member left after so many forced choices. Find the choices that were
 * needed for that, and charge as much of v's profit to them all as each can bear. */
INLINE void charge_conflict(bq_clique_search *s, int v, int emptied, int choices, int words) {
    uint64_t *restrict to_explain = s->scratch;
    int *restrict involved = s->waiting;
    int count = 0;
    involved[count++] = emptied;
    EACH_WORD to_explain[k] = SET(s->classes, emptied)[k];
    for (int i = choices - 1; i >= 0; i--) {
        uint64_t removed = 0;
        EACH_WORD removed |= to_explain[k] & SET(s->allowed, i)[k] & ~SET(s->allowed, i + 1)[k];
        if (!removed) continue;
        involved[count++] = s->forced[i];
        EACH_WORD to_explain[k] |= SET(s->classes, s->forced[i])[k];
    }
    int64_t charge = s->uncovered[v];
    for (int i = 0; i < count; i++)
        charge = s->unspent[involved[i]] < charge ? s->unspent[involved[i]] : charge;
    for (int i = 0; i < count; i++) s->unspent[involved[i]] -= charge;
    s->uncovered[v] -= charge;
}

/* Suppose that v is taken, and propagate until a class is empty. Returns whether one was. */
INLINE int find_conflict(bq_clique_search *s, int v, const uint64_t *alive, int words) {
    uint64_t *allowed = s->allowed;
    int *restrict waiting = s->waiting;
    int count = 0, choices = 0;
    EACH_WORD allowed[k] = alive[k] & SET(s->compatible, v)[k];
    for (int c = s->class_count - 1; c >= 0; c--) {
        waiting[count] = c;
        count += s->unspent[c] > 0;
    }
    /* This goes round the waiting classes until all have been seen since the last choice. */
    for (int at = 0, seen = 0; seen < count;) {
        int c = waiting[at], only = only_common(SET(s->classes, c), allowed, words);
        s->work++;
        if (only == EMPTY) {
            charge_conflict(s, v, c, choices, words);
            return 1;
        }
        if (only == SEVERAL) {
            at++, seen++;
        } else {
            EACH_WORD allowed[words + k] = allowed[k] & SET(s->compatible, only)[k];
            allowed += words, s->forced[choices++] = c;
            waiting[at] = waiting[--count], seen = 0;
        }
        at = at < count ? at : 0;
    }
    return 0;
}

/* Try to cover the rest of v's profit by conflicts. If that fails, the classes stay as they were. */
INLINE int absorb(bq_clique_search *s, int v, const uint64_t *alive, int words) {
    for (int c = 0; c < s->class_count; c++) s->undo[c] = s->unspent[c];
    while (s->uncovered[v] > 0) {
        if (find_conflict(s, v, alive, words)) continue;
        for (int c = 0; c < s->class_count; c++) s->unspent[c] = s->undo[c];
        return 0;
    }
    return 1;
}

INLINE void judge(bq_clique_search *s, int words) {
    const uint64_t *candidates = SET(s->candidates, s->depth);
    uint64_t *branches = SET(s->branches, s->depth), *alive = s->scratch + words;
    int64_t room = s->cutoff - s->value[s->depth];
    s->judged_at[s->depth] = s->cutoff;
    EACH_WORD branches[k] = alive[k] = candidates[k];
    /* If the vertices taken beat the cutoff by themselves, every extension may be wanted too. */
    if (room < 0) return;
    colour(s, branches, room, words);
    if (!s->class_count) return;
    /* A vertex that stays a branch is no longer part of what is being bounded. */
    EACH_WORD for (uint64_t rest = branches[k]; rest; rest &= rest - 1) {
        int v = 64 * k + __builtin_ctzll(rest);
        if (absorb(s, v, alive, words))
            branches[k] &= ~bit(v);
        else
            alive[k] &= ~bit(v);
    }
}

INLINE void descend(bq_clique_search *s, int v, int words) {
    uint64_t *candidates = SET(s->candidates, s->depth);
    candidates[v >> 6] &= ~bit(v);
    SET(s->branches, s->depth)[v >> 6] &= ~bit(v);
    EACH_WORD candidates[words + k] = candidates[k] & SET(s->compatible, v)[k];
    s->taken[s->depth] = v;
    s->value[s->depth + 1] = s->value[s->depth] + s->profit[v];
    s->judged_at[++s->depth] = BQ_CLIQUE_UNJUDGED;
    s->work += 4;
}

INLINE int next_branch(bq_clique_search *s, int words) {
    for (;; s->depth--) {
        if (s->judged_at[s->depth] != s->cutoff) judge(s, words);
        int v = last_of(SET(s->branches, s->depth), words);
        if (v != EMPTY || s->depth == 0) return v;
    }
}

int64_t bq_clique_bound(bq_clique_search *s, const uint64_t *set) {
    int words = s->words;
    uint64_t *left = s->scratch + words;
    EACH_WORD left[k] = set[k];
    return colour(s, left, INT64_MAX, words);
}

void bq_clique_judge(bq_clique_search *s) { judge(s, s->words); }

void bq_clique_descend(bq_clique_search *s, int vertex) { descend(s, vertex, s->words); }

int bq_clique_next_branch(bq_clique_search *s) {
    switch (s->words) {
    case 1: return next_branch(s, 1);
    case 2: return next_branch(s, 2);
    case 3: return next_branch(s, 3);
    case 4: return next_branch(s, 4);
    case 5: return next_branch(s, 5);
    case 6: return next_branch(s, 6);
    case 7: return next_branch(s, 7);
    case 8: return next_branch(s, 8);
    default: return next_branch(s, s->words);
    }
}
