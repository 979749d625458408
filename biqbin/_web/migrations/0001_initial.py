import uuid

import django.core.validators
import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models

import biqbin._web.models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Solver",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=100, unique=True)),
                (
                    "command",
                    models.TextField(
                        help_text="Shell lines that solve $FILE as $KIND (with $K) in $SECONDS_ALLOWED on $CORES cores, and write result.json with at least a status and an objective."
                    ),
                ),
                (
                    "kinds",
                    models.CharField(
                        blank=True,
                        help_text="Some of: maxcut kcluster bisection mis clique cover partition colouring qubo ising model. Empty for all.",
                        max_length=200,
                        validators=[biqbin._web.models._known_kinds],
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Cluster",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=100, unique=True)),
                (
                    "enabled",
                    models.BooleanField(default=True, help_text="Whether it takes new tasks."),
                ),
                (
                    "scheduler",
                    models.CharField(
                        choices=[("mpirun", "None: mpirun"), ("slurm", "SLURM")],
                        default="slurm",
                        max_length=10,
                    ),
                ),
                (
                    "ssh",
                    models.CharField(
                        blank=True,
                        help_text="user@host, or empty for this machine.",
                        max_length=200,
                        validators=[django.core.validators.RegexValidator("^\\w[\\w.@:/-]*\\Z")],
                        verbose_name="ssh destination",
                    ),
                ),
                (
                    "ssh_options",
                    models.CharField(
                        blank=True, help_text="Such as -i KEY -p 2222.", max_length=500
                    ),
                ),
                (
                    "folder",
                    models.CharField(
                        blank=True,
                        help_text="For the jobs, on a file system that all nodes share.",
                        max_length=500,
                    ),
                ),
                (
                    "setup",
                    models.TextField(
                        blank=True, help_text="Shell lines that run first, such as module load."
                    ),
                ),
                (
                    "python",
                    models.CharField(
                        blank=True,
                        help_text="The Python that has biqbin. Empty for the usual one.",
                        max_length=500,
                    ),
                ),
                (
                    "launcher",
                    models.CharField(
                        blank=True,
                        help_text="Such as srun --mpi=pmix; $CORES is the task's cores.",
                        max_length=500,
                    ),
                ),
                (
                    "sbatch_options",
                    models.CharField(blank=True, help_text="Such as -p long.", max_length=500),
                ),
                (
                    "cores",
                    models.PositiveIntegerField(
                        default=1,
                        help_text="For a task.",
                        validators=[django.core.validators.MinValueValidator(1)],
                    ),
                ),
                (
                    "most_cores",
                    models.PositiveIntegerField(
                        default=1,
                        help_text="For users who may choose.",
                        validators=[django.core.validators.MinValueValidator(1)],
                    ),
                ),
                (
                    "most_seconds",
                    models.PositiveIntegerField(
                        default=3600, validators=[django.core.validators.MinValueValidator(1)]
                    ),
                ),
                (
                    "slots",
                    models.PositiveIntegerField(
                        default=2,
                        help_text="Tasks at once.",
                        validators=[django.core.validators.MinValueValidator(1)],
                    ),
                ),
                (
                    "kinds",
                    models.CharField(
                        blank=True,
                        help_text="Some of: maxcut kcluster bisection mis clique cover partition colouring qubo ising model. Empty for all.",
                        max_length=200,
                        validators=[biqbin._web.models._known_kinds],
                    ),
                ),
                ("trouble", models.TextField(blank=True, editable=False)),
                (
                    "users",
                    models.ManyToManyField(
                        blank=True, help_text="Empty for all.", to=settings.AUTH_USER_MODEL
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Instance",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=100)),
                ("description", models.TextField(blank=True, max_length=2000)),
                ("key", models.UUIDField(default=uuid.uuid4, editable=False, unique=True)),
                ("file_name", models.CharField(max_length=255)),
                ("suffix", models.CharField(editable=False, max_length=40)),
                ("size", models.PositiveBigIntegerField()),
                ("format", models.CharField(blank=True, max_length=20)),
                ("problem", models.CharField(blank=True, max_length=20)),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("maxcut", "Maximum cut"),
                            ("kcluster", "Densest k-cluster"),
                            ("bisection", "Minimum bisection"),
                            ("mis", "Independent set"),
                            ("clique", "Maximum clique"),
                            ("cover", "Vertex cover"),
                            ("partition", "Minimum k-partition"),
                            ("colouring", "Colouring"),
                            ("qubo", "QUBO"),
                            ("ising", "Ising model"),
                            ("model", "Binary quadratic model"),
                        ],
                        max_length=20,
                    ),
                ),
                ("variables", models.PositiveIntegerField()),
                ("reading", models.TextField()),
                ("created", models.DateTimeField(auto_now_add=True)),
                (
                    "owner",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, to=settings.AUTH_USER_MODEL
                    ),
                ),
            ],
            options={
                "ordering": ("-id",),
            },
        ),
        migrations.CreateModel(
            name="Leftover",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("key", models.UUIDField()),
                (
                    "cluster",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, to="service.cluster"
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Task",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=100)),
                ("problem", models.CharField(blank=True, max_length=20)),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("maxcut", "Maximum cut"),
                            ("kcluster", "Densest k-cluster"),
                            ("bisection", "Minimum bisection"),
                            ("mis", "Independent set"),
                            ("clique", "Maximum clique"),
                            ("cover", "Vertex cover"),
                            ("partition", "Minimum k-partition"),
                            ("colouring", "Colouring"),
                            ("qubo", "QUBO"),
                            ("ising", "Ising model"),
                            ("model", "Binary quadratic model"),
                        ],
                        max_length=20,
                    ),
                ),
                ("k", models.PositiveIntegerField(blank=True, null=True)),
                ("public", models.BooleanField(default=False)),
                ("wants_proof", models.BooleanField(default=True)),
                ("cores", models.PositiveIntegerField()),
                ("time_limit", models.FloatField()),
                ("key", models.UUIDField(default=uuid.uuid4, editable=False, unique=True)),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("draft", "Draft"),
                            ("queued", "Queued"),
                            ("running", "Running"),
                            ("finished", "Finished"),
                            ("failed", "Failed"),
                            ("cancelled", "Cancelled"),
                        ],
                        db_index=True,
                        default="draft",
                        max_length=10,
                    ),
                ),
                ("run", models.PositiveIntegerField(default=0)),
                ("submissions", models.PositiveIntegerField(default=0)),
                ("losses", models.PositiveIntegerField(default=0)),
                ("cancelling", models.BooleanField(default=False)),
                ("earlier_seconds", models.FloatField(default=0)),
                ("progress", models.JSONField(blank=True, null=True)),
                ("history", models.JSONField(blank=True, default=list)),
                ("result", models.JSONField(blank=True, null=True)),
                ("status", models.CharField(blank=True, max_length=40)),
                ("error", models.TextField(blank=True)),
                ("verified", models.BooleanField(default=False)),
                ("verdict", models.TextField(blank=True)),
                ("proof_file", models.CharField(blank=True, max_length=20)),
                ("proof_size", models.PositiveBigIntegerField(default=0)),
                ("mail_due", models.BooleanField(db_index=True, default=False)),
                ("created", models.DateTimeField(auto_now_add=True)),
                ("ended", models.DateTimeField(blank=True, null=True)),
                (
                    "cluster",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, to="service.cluster"
                    ),
                ),
                (
                    "instance",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.RESTRICT, to="service.instance"
                    ),
                ),
                (
                    "owner",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, to=settings.AUTH_USER_MODEL
                    ),
                ),
                (
                    "solver",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        to="service.solver",
                    ),
                ),
            ],
            options={
                "ordering": ("-id",),
                "permissions": (("choose_cores", "Can choose the number of cores"),),
            },
        ),
        migrations.CreateModel(
            name="Charge",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("core_seconds", models.FloatField()),
                ("made", models.DateTimeField(auto_now_add=True)),
                (
                    "owner",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, to=settings.AUTH_USER_MODEL
                    ),
                ),
                (
                    "task",
                    models.ForeignKey(
                        null=True, on_delete=django.db.models.deletion.SET_NULL, to="service.task"
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Token",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("digest", models.CharField(max_length=64, unique=True)),
                (
                    "owner",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE, to=settings.AUTH_USER_MODEL
                    ),
                ),
            ],
        ),
    ]
