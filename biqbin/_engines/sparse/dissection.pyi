from biqbin._engines.sparse.matrix import Matrix

class Dissection:
    widest: int
    flops: float
    def __init__(self, matrix: Matrix) -> None: ...
