"""Passes over the tables of a form, whose entries lie end to end. form.py says what they mean."""

from biqbin._native.base cimport wide
from biqbin._native.instance cimport common_divisor
from biqbin._native.integers cimport Integers, empty_integers, item, push, small_item
from biqbin._native.runtime cimport poll_at


cdef class Layout:
    def __init__(self, variables, scopes):
        cdef Py_ssize_t k, at, states
        self.arena, self.variable_count, self.table_count = Arena(), len(variables), len(scopes)
        self.first_literal, self.literals = self.arena.ints(len(variables) + 1), self.arena.ints(sum(map(len, variables)))
        self.first_member, self.members = self.arena.ints(len(scopes) + 1), self.arena.ints(sum(map(len, scopes)))
        self.first_entry = <Py_ssize_t *>self.arena.take(len(scopes) + 1, sizeof(Py_ssize_t))
        for k, own in enumerate(variables):
            for at, literal in enumerate(own, self.first_literal[k]):
                self.literals[at] = literal
                self.vertices = max(self.vertices, self.literals[at] // 2 + 1)
            self.first_literal[k + 1] = self.first_literal[k] + len(own)
        for k, scope in enumerate(scopes):
            poll_at(k)
            states = 1
            for at, variable in enumerate(scope, self.first_member[k]):
                self.members[at] = variable
                states *= len(variables[variable])
            self.first_member[k + 1] = self.first_member[k] + len(scope)
            self.first_entry[k + 1] = self.first_entry[k] + states

    def entries_of(self, int table):
        return slice(self.first_entry[table], self.first_entry[table + 1])

    def chosen(self, bytes sides, int turn=0):
        """The place of each table's entry at a solution, or None if some variable has no value.
        With a `turn` of 1, all sides count as their opposites."""
        cdef Arena scratch = Arena()
        cdef int *value = scratch.ints(self.variable_count)
        cdef const char *side = sides
        cdef Integers places = empty_integers(self.table_count)
        cdef Py_ssize_t k, at, entry
        cdef int v
        if len(sides) < self.vertices:
            raise ValueError("a table names a vertex that the solution lacks")
        for v in range(self.variable_count):
            for at in range(self.first_literal[v], self.first_literal[v + 1]):
                if (side[self.literals[at] >> 1] ^ turn ^ self.literals[at]) & 1:
                    value[v] = at - self.first_literal[v]
                    break
            else:
                return None
        for k in range(self.table_count):
            entry = 0
            for at in range(self.first_member[k], self.first_member[k + 1]):
                v = self.members[at]
                entry = entry * (self.first_literal[v + 1] - self.first_literal[v]) + value[v]
            push(places, self.first_entry[k] + entry)
        return places

    def cost_at(self, Integers costs, bytes sides):
        """The sum of the entries at a form's solution, or None if one of them forbids it."""
        cdef Integers places = self.chosen(sides, sides[0])
        cdef wide total = 0
        cdef Py_ssize_t k
        if places is None:
            return None
        places.require_below(costs.count)
        for k in range(places.count):
            if item(costs, small_item(places, k)) < 0:
                return None
            total += item(costs, small_item(places, k))
        return total

    def costs_of(self, Integers values, int factor, bytearray is_forbidden):
        """The values times the factor, less each table's least, and with -1 for those that are
        forbidden. The second result is the sum of what was taken off."""
        cdef Integers costs = empty_integers(values.count)
        cdef wide least, total = 0
        cdef Py_ssize_t k, at
        cdef bint is_first
        if not values.count == len(is_forbidden) == self.first_entry[self.table_count]:
            raise ValueError("the tables have another number of entries")
        for k in range(self.table_count):
            least, is_first = 0, True
            for at in range(self.first_entry[k], self.first_entry[k + 1]):
                if not is_forbidden[at] and (is_first or factor * item(values, at) < least):
                    least, is_first = factor * item(values, at), False
            for at in range(self.first_entry[k], self.first_entry[k + 1]):
                poll_at(at)
                push(costs, -1 if is_forbidden[at] else factor * item(values, at) - least)
            total += least
        return costs, total

    def reach_and_step(self, Integers costs):
        """The sum of each table's dearest cost, and the greatest common divisor of all costs."""
        cdef wide most, total = 0, step = 0
        cdef Py_ssize_t k, at
        if costs.count != self.first_entry[self.table_count]:
            raise ValueError("the tables have another number of entries")
        for k in range(self.table_count):
            most = 0
            for at in range(self.first_entry[k], self.first_entry[k + 1]):
                most = max(most, item(costs, at))
                if step != 2 and item(costs, at) > 0:
                    step = common_divisor(item(costs, at), step)
            total += most
        return total, step
