# The one binary heap. An item whose key changes is pushed again, and its reader skips stale entries.

cdef struct Entry:
    float key
    int item


cdef struct Heap:
    Entry *entries  # The caller provides room for one more than it will ever hold.
    int size


cdef inline void push(Heap *heap, float key, int item, bint passes_equals) noexcept nogil:
    """With `passes_equals`, the entry goes above those on its way up that have the same key."""
    cdef Entry *entries = heap.entries
    cdef int at = heap.size, above
    heap.size += 1
    while at:
        above = (at - 1) >> 1
        if not (entries[above].key > key or (passes_equals and entries[above].key == key)):
            break
        entries[at] = entries[above]
        at = above
    entries[at] = Entry(key, item)


cdef inline int pop(Heap *heap) noexcept nogil:
    """Take off the item with the least key. The heap must not be empty."""
    cdef Entry *entries = heap.entries
    heap.size -= 1
    cdef Entry last = entries[heap.size]
    cdef int item = entries[0].item, at = 0, child = 1
    while child < heap.size:
        child += entries[child + 1].key < entries[child].key
        if entries[child].key >= last.key:
            break
        entries[at] = entries[child]
        at, child = child, 2 * child + 1
    entries[at] = last
    return item
