"""A new site runs its tasks on its own machine."""

import os
from typing import Any

from django.db import migrations


def add_this_machine(apps: Any, _: Any) -> None:
    cores = os.cpu_count() or 1
    apps.get_model("service", "Cluster").objects.create(
        name="this machine", scheduler="mpirun", cores=max(cores // 2, 1), most_cores=cores
    )


class Migration(migrations.Migration):
    dependencies = [("service", "0001_initial")]
    operations = [migrations.RunPython(add_this_machine)]
