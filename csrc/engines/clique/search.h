/* Depth-first search for a heaviest clique, on bit sets.
 *
 * A level of the search has some vertices taken, and candidates that are compatible with all of
 * them. It splits the candidates into a part that provably cannot lift the value above the cutoff,
 * and the rest, on which it branches. The proof has two stages.
 *
 * 1. Colouring. A colour class is a set of candidates of which a clique holds at most one. Each
 *    class takes the least profit that its members have left from all of them, so a heavy vertex is
 *    split among several classes. The weights of the classes sum to a bound.
 * 2. Propagation, as in the MaxSAT bounds of Li and Quan (2010). Suppose that a vertex which is left
 *    over is taken. If that forces the choice in some classes and then empties one, no clique gains
 *    from the vertex and from all of those classes, so the vertex fits under the same bound.
 */
#ifndef BQ_CLIQUE_SEARCH_H
#define BQ_CLIQUE_SEARCH_H

#include <stdint.h>

/* The caller provides all memory. A set has `words` words, and each array has n + 1 entries. */
typedef struct {
    int n, words;
    const uint64_t *compatible; /* For each vertex, this set has its neighbours and itself. */
    const int64_t *profit;
    int64_t cutoff;             /* Only cliques that are worth more than this are wanted. */

    int depth;
    uint64_t *candidates;       /* Each level has a set, which loses each vertex that it has tried. */
    uint64_t *branches;         /* Each level has a set of the candidates that it has yet to try. */
    int *taken;                 /* This is the vertex that each level is trying. */
    int64_t *value;             /* This is the profit of the vertices taken above each level. */
    int64_t *judged_at;         /* This is the cutoff for which a level's branches were found. */

    int class_count;
    uint64_t *classes;
    int64_t *class_weight;
    int64_t *unspent;           /* This is the part of a class's weight that no conflict has used. */
    int64_t *undo;
    int64_t *uncovered;         /* This is the part of a vertex's profit that no class has taken. */
    uint64_t *allowed;          /* After each forced choice, a set has the vertices still possible. */
    int *forced, *waiting;      /* These list the classes with a forced choice, and the others. */
    uint64_t *scratch;          /* This has room for two sets. */

    int64_t work;               /* Work is counted in operations on whole sets. */
} bq_clique_search;

/* A level whose `judged_at` is this has yet to find its branches. */
#define BQ_CLIQUE_UNJUDGED INT64_MIN

/* Colour all of a set, and return the bound on its cliques. The classes stay in the workspace. */
int64_t bq_clique_bound(bq_clique_search *s, const uint64_t *set);

/* Find the branches of the current level. */
void bq_clique_judge(bq_clique_search *s);

/* Take one of the current level's branches, and go down a level. */
void bq_clique_descend(bq_clique_search *s, int vertex);

/* Go up to the deepest level that has a branch left, and return that. It is negative if none has. */
int bq_clique_next_branch(bq_clique_search *s);

#endif
