"""biqbin admin COMMAND"""

from __future__ import annotations

from argparse import Namespace

from biqbin._web.site import open_site


def run(options: Namespace) -> int:
    open_site(options.data)
    from django.core.management import ManagementUtility

    ManagementUtility(["biqbin admin", options.command, *options.arguments]).execute()
    return 0
