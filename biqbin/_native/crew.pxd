cdef extern from "native/crew.h" nogil:
    ctypedef struct bq_crew:
        pass

    ctypedef struct bq_seat:
        pass

    ctypedef void (*bq_task)(const void *arguments, int part) noexcept nogil

    bq_crew *bq_crew_new(int threads)
    void bq_crew_free(bq_crew *crew)
    bq_seat *bq_crew_seat(bq_crew *crew, int number)
    void bq_share(bq_seat *seat, bq_task task, const void *arguments, int parts)
    long bq_help(bq_seat *seat, double seconds)
    bint bq_has_idle_threads(const bq_seat *seat)
    unsigned bq_others_shares(const bq_seat *seat)
    void bq_shared_copy(bq_seat *seat, void *to, const void *source, size_t size)
    int bq_parts_for(double cycles, int most)
    size_t bq_part_begin(size_t count, int part, int parts)


cdef class Crew:
    cdef bq_crew *crew
    cdef readonly int threads


cdef class Seat:
    cdef readonly Crew crew
    cdef bq_seat *seat
    cdef unsigned shares_seen
    cdef readonly long parts_done
