"""biqbin serve"""

from __future__ import annotations

from argparse import Namespace

from biqbin._errors import InputError
from biqbin._web.site import open_site


def run(options: Namespace) -> int:
    if not 0 < options.port < 65536:
        raise InputError(f"the port must be from 1 to 65535, not {options.port}")
    open_site(options.data, options.port)
    from biqbin._web.server import serve

    serve(options.port)
    return 0
