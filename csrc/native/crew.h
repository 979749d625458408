/* The threads of one process, of which the idle ones work on parts of the others' kernels.
 *
 * A kernel cuts its work into parts that write to different places, and hands them to `bq_share`.
 * A result never depends on who does which part. So it is the same, bit for bit, whether its thread
 * had many helpers or none. */
#ifndef BQ_CREW_H
#define BQ_CREW_H

#include <stddef.h>

typedef struct bq_crew bq_crew;
/* One thread's place in a crew. Only that thread may pass it to the functions below. */
typedef struct bq_seat bq_seat;
typedef void (*bq_task)(const void *arguments, int part);

/* NULL if memory is short. */
bq_crew *bq_crew_new(int threads);
void bq_crew_free(bq_crew *crew);
bq_seat *bq_crew_seat(bq_crew *crew, int number);

/* Run the task for each of the parts, and return when all are done. The seat may be NULL. Helpers
 * use the caller's floating-point mode. The caller holds no GIL. A task must not share work itself. */
void bq_share(bq_seat *seat, bq_task task, const void *arguments, int parts);

/* Spend so many seconds on the parts that other threads share, asleep while there are none.
 * Returns the number of parts done. */
long bq_help(bq_seat *seat, double seconds);

/* Whether some thread is in `bq_help` just now. The seat may be NULL. */
int bq_has_idle_threads(const bq_seat *seat);

/* A count that grows whenever another thread shares work. */
unsigned bq_others_shares(const bq_seat *seat);

/* memcpy, for a large block. */
void bq_shared_copy(bq_seat *seat, void *to, const void *from, size_t size);

/* Work of so many processor cycles is worth this many parts, and `most` at the most. A part must
 * outweigh the time that its data take to reach another core. */
static inline int bq_parts_for(double cycles, int most)
{
    enum { CYCLES_A_PART = 40000, MOST_PARTS = 64 };
    double parts = cycles / CYCLES_A_PART;
    most = most < MOST_PARTS ? most : MOST_PARTS;
    return parts < 2 || most < 2 ? 1 : parts < most ? (int)parts : most;
}

/* The first of `count` items that belongs to a part. The next part's first ends it. */
static inline size_t bq_part_begin(size_t count, int part, int parts)
{
    return count * (size_t)part / (size_t)parts;
}

#endif
