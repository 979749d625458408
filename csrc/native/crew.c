#include "crew.h"

#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "base.h"

/* A helper stays awake for this many seconds after its last part, as the next kernel is near. */
static const double AWAKE_SECONDS = 1e-3;
/* A waiting thread offers its core to others after this many looks, in case cores are short. */
enum { LOOKS_A_YIELD = 64, CACHE_LINE = 128 };

struct bq_seat {
    /* The parts that nobody has claimed: the first in the low half, and their end in the high half.
     * The owner claims from the front and helpers from the back, so that each tends to get the same
     * parts as last time, whose data are in its cache. */
    _Alignas(CACHE_LINE) _Atomic uint64_t unclaimed;
    atomic_int unfinished;
    atomic_uint shares;
    /* A helper reads these only while it holds a part, and then the owner leaves them alone. */
    bq_task task;
    const void *arguments;
    unsigned float_mode;
    bq_crew *crew;
};

struct bq_crew {
    int threads;
    atomic_int helpers, sleepers; /* the threads in `bq_help`, and those of them that sleep */
    pthread_mutex_t lock;
    pthread_cond_t has_work;
    bq_seat seats[];
};

bq_crew *bq_crew_new(int threads)
{
    size_t size = sizeof(bq_crew) + (size_t)threads * sizeof(bq_seat);
    bq_crew *crew = aligned_alloc(CACHE_LINE, size);
    if (!crew)
        return NULL;
    memset(crew, 0, size);
    crew->threads = threads;
    pthread_mutex_init(&crew->lock, NULL);
    pthread_cond_init(&crew->has_work, NULL);
    for (int number = 0; number < threads; number++)
        crew->seats[number].crew = crew;
    return crew;
}

void bq_crew_free(bq_crew *crew)
{
    if (!crew)
        return;
    pthread_cond_destroy(&crew->has_work);
    pthread_mutex_destroy(&crew->lock);
    free(crew);
}

bq_seat *bq_crew_seat(bq_crew *crew, int number) { return &crew->seats[number]; }

static int holds_parts(uint64_t unclaimed) { return (uint32_t)unclaimed < unclaimed >> 32; }

/* A part of the seat's task, or -1. */
static int claim(bq_seat *seat, int from_front)
{
    uint64_t old = atomic_load(&seat->unclaimed);
    while (holds_parts(old)) {
        uint64_t rest = from_front ? old + 1 : old - (UINT64_C(1) << 32);
        if (atomic_compare_exchange_weak(&seat->unclaimed, &old, rest))
            return (int)(from_front ? (uint32_t)old : rest >> 32);
    }
    return -1;
}

void bq_share(bq_seat *seat, bq_task task, const void *arguments, int parts)
{
    if (!seat || parts < 2) {
        for (int part = 0; part < parts; part++)
            task(arguments, part);
        return;
    }
    bq_crew *crew = seat->crew;
    seat->task = task, seat->arguments = arguments, seat->float_mode = bq_float_mode();
    atomic_fetch_add(&seat->shares, 1);
    atomic_store(&seat->unfinished, parts);
    atomic_store(&seat->unclaimed, (uint64_t)parts << 32);
    if (atomic_load(&crew->sleepers)) {
        pthread_mutex_lock(&crew->lock);
        pthread_cond_broadcast(&crew->has_work);
        pthread_mutex_unlock(&crew->lock);
    }
    int own = 0;
    for (int part; (part = claim(seat, 1)) >= 0; own++)
        task(arguments, part);
    for (int looks = 1; atomic_load(&seat->unfinished) > own; looks++)
        if (looks % LOOKS_A_YIELD == 0)
            sched_yield();
}

typedef struct {
    char *to;
    const char *from;
    size_t size;
    int parts;
} copy;

static void copy_part(const void *arguments, int part)
{
    const copy *c = arguments;
    size_t begin = bq_part_begin(c->size, part, c->parts);
    memcpy(c->to + begin, c->from + begin, bq_part_begin(c->size, part + 1, c->parts) - begin);
}

void bq_shared_copy(bq_seat *seat, void *to, const void *from, size_t size)
{
    enum { BYTES_A_CYCLE = 8 };
    copy c = {to, from, size, seat ? bq_parts_for((double)size / BYTES_A_CYCLE, INT32_MAX) : 1};
    bq_share(seat, copy_part, &c, c.parts);
}

unsigned bq_others_shares(const bq_seat *seat)
{
    unsigned total = 0;
    for (int k = 0; k < seat->crew->threads; k++)
        total += &seat->crew->seats[k] == seat ? 0 : atomic_load(&seat->crew->seats[k].shares);
    return total;
}

int bq_has_idle_threads(const bq_seat *seat) { return seat && atomic_load(&seat->crew->helpers); }

/* Do one part for some other thread, if there is one. Each helper looks at its neighbours first. */
static int help_once(bq_seat *own)
{
    bq_crew *crew = own->crew;
    for (int k = 1; k < crew->threads; k++) {
        bq_seat *seat = &crew->seats[(own - crew->seats + k) % crew->threads];
        int part = claim(seat, 0);
        if (part >= 0) {
            unsigned mode = bq_float_mode();
            bq_set_float_mode(seat->float_mode);
            seat->task(seat->arguments, part);
            bq_set_float_mode(mode);
            atomic_fetch_sub(&seat->unfinished, 1);
            return 1;
        }
    }
    return 0;
}

static double now(void)
{
    struct timespec clock;
    clock_gettime(CLOCK_MONOTONIC, &clock);
    return (double)clock.tv_sec + 1e-9 * (double)clock.tv_nsec;
}

/* An owner posts its parts before it counts the sleepers, and a sleeper counts itself before it
 * looks for parts. So one of the two always sees the other. */
static void sleep_until_work(bq_crew *crew, double seconds)
{
    struct timespec until;
    clock_gettime(CLOCK_REALTIME, &until);
    int64_t nanoseconds = until.tv_nsec + (int64_t)(1e9 * seconds);
    until.tv_sec += nanoseconds / 1000000000, until.tv_nsec = nanoseconds % 1000000000;
    pthread_mutex_lock(&crew->lock);
    atomic_fetch_add(&crew->sleepers, 1);
    int has_work = 0;
    for (int k = 0; k < crew->threads; k++)
        has_work |= holds_parts(atomic_load(&crew->seats[k].unclaimed));
    if (!has_work)
        pthread_cond_timedwait(&crew->has_work, &crew->lock, &until);
    atomic_fetch_sub(&crew->sleepers, 1);
    pthread_mutex_unlock(&crew->lock);
}

long bq_help(bq_seat *seat, double seconds)
{
    long done = 0;
    double time = now(), end = time + seconds, awake_until = time;
    atomic_fetch_add(&seat->crew->helpers, 1);
    for (int looks = 1; time < end; looks++) {
        int helped = help_once(seat);
        if (!helped && time >= awake_until)
            sleep_until_work(seat->crew, end - time);
        else if (!helped && looks % LOOKS_A_YIELD == 0)
            sched_yield();
        time = now();
        if (helped)
            done++, awake_until = time + AWAKE_SECONDS;
    }
    atomic_fetch_sub(&seat->crew->helpers, 1);
    return done;
}
