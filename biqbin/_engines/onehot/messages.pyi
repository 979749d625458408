from typing import final

@final
class Messages: ...
