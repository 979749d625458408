from biqbin._engines.sparse.kernels cimport bq_gon
from biqbin._engines.sparse.pattern cimport Pattern
from biqbin._native.adjacency cimport Adjacency
from biqbin._native.crew cimport bq_seat


cdef Pattern pattern_of(Adjacency graph, bq_gon *gons, int count, bq_seat *seat, int threads)
