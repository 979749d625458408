"""Mini-bucket elimination (Dechter and Rish, 2003), in exact integers.

A variable's bucket has the functions in which it is the first to be eliminated. Each mini-bucket
sends on the least of its sum over that variable. With one mini-bucket for each variable that is exact,
and with more it is a lower bound. The mini-buckets of a variable first agree on what each of its
values costs at least (Ihler and others, 2012), which leaves their sum as it is.
"""

from biqbin._native.runtime cimport poll_at


cdef class Messages:
    def __init__(self, list sizes, list tables, list order, list plan, int64_t infinity):
        """Each table is its scope and its entries, which are from 0 to infinity."""
        cdef Function *function
        cdef Bucket *bucket
        cdef int k, j
        self.arena, self.n, self.infinity = Arena(), len(sizes), infinity
        self.size, self.buckets = self.arena.ints(self.n), <Bucket *>self.arena.take(self.n, sizeof(Bucket))
        self.functions = <Function *>self.arena.take(len(tables) + sum(map(len, plan)), sizeof(Function))
        for k in range(self.n):
            self.size[k] = sizes[k]
        for scope, entries in tables:
            function = self.add_function(scope)
            for k in range(len(entries)):
                function.entries[k] = entries[k]
        for k in range(self.n):
            own, bucket = [number for mini in plan[k] for number in mini.functions], self.buckets + k
            bucket[0] = Bucket(order[k], sizes[order[k]], len(own), self.arena.ints(len(own)), self.count, self.count + len(plan[k]))
            for j in range(len(own)):
                bucket.functions[j] = own[j]
            self.eliminate(bucket, plan[k])
        for k in range(self.count):
            if self.functions[k].arity == 0:
                self.least = min(self.least + self.functions[k].entries[0], infinity)

    cdef Function *add_function(self, scope) except NULL:
        cdef Function *function = self.functions + self.count
        cdef int states = 1, k
        function.arity, function.variables = len(scope), self.arena.ints(2 * len(scope))
        function.strides, self.count = function.variables + function.arity, self.count + 1
        for k in range(function.arity - 1, -1, -1):
            function.variables[k], function.strides[k] = scope[k], states
            states *= self.size[function.variables[k]]
        function.entries = <int64_t *>self.arena.take(states, 8)
        return function

    cdef int eliminate(self, Bucket *bucket, list minis) except -1:
        cdef Arena scratch = Arena()
        cdef int size = bucket.size, count = len(minis), m, a
        cdef int64_t **sums = <int64_t **>scratch.take(count, sizeof(int64_t *))
        cdef int64_t *lows = <int64_t *>scratch.take(<size_t>count * size, 8)
        cdef int64_t *total = <int64_t *>scratch.take(size, 8)
        cdef int *states = scratch.ints(count)
        cdef Function *message
        cdef int64_t least, shift
        cdef Py_ssize_t k
        for m in range(count):
            message = self.add_function(minis[m].scope)
            states[m] = message.strides[0] * self.size[message.variables[0]] if message.arity else 1
            sums[m] = <int64_t *>scratch.take(<size_t>states[m] * size, 8)
            self.combine(bucket.variable, minis[m].functions, message, sums[m])
            with nogil:
                for a in range(size):
                    least = self.infinity
                    for k in range(states[m]):
                        least = min(least, sums[m][<Py_ssize_t>a * states[m] + k])
                    lows[m * size + a], total[a] = least, min(total[a] + least, self.infinity)
        with nogil:
            for m in range(count):
                message = self.functions + bucket.first_message + m
                for k in range(states[m]):
                    message.entries[k] = self.infinity
                for a in range(size):
                    shift = (total[a] + m) // count - lows[m * size + a]  # The shares sum to the total.
                    for k in range(states[m] if total[a] < self.infinity else 0):
                        least = sums[m][<Py_ssize_t>a * states[m] + k]
                        message.entries[k] = min(message.entries[k], least + shift if least < self.infinity else least)
                self.work += 6 * <int64_t>states[m] * size
        return 0

    cdef int combine(self, int variable, list parts, const Function *message, int64_t *out) except -1:
        """Sum the functions over the variable and the message's scope, with the variable slowest.

        An entry's place in a function is the sum of two offsets: one for the slow half of the
        variables, and one for the fast half.
        """
        cdef Arena scratch = Arena()
        cdef int arity = message.arity + 1, split = arity, fast = 1, slow = 1, number, k, j
        cdef int *variables = scratch.ints(arity)
        for k in range(arity):
            variables[k] = message.variables[k - 1] if k else variable
        while split and fast < 1000:
            split, fast = split - 1, fast * self.size[variables[split - 1]]
        for k in range(split):
            slow *= self.size[variables[k]]
        cdef int *fast_offsets = scratch.ints(fast)
        cdef int *slow_offsets = scratch.ints(slow)
        cdef const int64_t *entries
        cdef int64_t *row
        for number in parts:
            poll_at(0xffff if slow > 100 else 0)
            list_offsets(self.functions + number, self.size, variables, split, slow_offsets)
            list_offsets(self.functions + number, self.size, variables + split, arity - split, fast_offsets)
            with nogil:
                for k in range(slow):
                    entries, row = self.functions[number].entries + slow_offsets[k], out + <Py_ssize_t>k * fast
                    for j in range(fast):
                        row[j] = min(row[j] + entries[fast_offsets[j]], self.infinity)
            self.work += <int64_t>slow * fast + 200
        return 0


cdef void list_offsets(const Function *function, const int *size, const int *variables, int count, int *out) noexcept:
    cdef int length = 1, k, j, stride
    out[0] = 0
    for k in range(count - 1, -1, -1):
        stride = stride_of(function, variables[k])
        for j in range(length, length * size[variables[k]]):
            out[j] = out[j - length] + stride
        length *= size[variables[k]]
