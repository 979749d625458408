"""What the service stores."""

from __future__ import annotations

import hashlib
import secrets
import uuid
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.validators import MinValueValidator, RegexValidator
from django.db import models, transaction
from django.urls import reverse
from django.utils import timezone

from biqbin._formats.names import PROBLEMS

KINDS = {
    "maxcut": "Maximum cut",
    "kcluster": "Densest k-cluster",
    "bisection": "Minimum bisection",
    "mis": "Independent set",
    "clique": "Maximum clique",
    "cover": "Vertex cover",
    "partition": "Minimum k-partition",
    "colouring": "Colouring",
    "qubo": "QUBO",
    "ising": "Ising model",
    "qap": "Quadratic assignment",
    "hubo": "Polynomial in bits",
    "hising": "Polynomial in spins",
    "model": "Binary quadratic model",
}
assert set(KINDS) == {*PROBLEMS, "model"}
_POSITIVE = [MinValueValidator(1)]


def _known_kinds(text: str) -> None:
    for word in set(text.split()) - set(KINDS):
        raise ValidationError(f"{word} is none of: {' '.join(KINDS)}")


def _kinds() -> Any:
    about = f"Some of: {' '.join(KINDS)}. Empty for all."
    return models.CharField(max_length=200, blank=True, validators=[_known_kinds], help_text=about)


def _owner() -> Any:
    return models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE)


class Token(models.Model):
    """For the API. Only its digest is kept."""

    owner = models.OneToOneField(settings.AUTH_USER_MODEL, models.CASCADE)
    digest = models.CharField(max_length=64, unique=True)

    @staticmethod
    def digest_of(token: str) -> str:
        return hashlib.sha256(token.encode()).hexdigest()

    @staticmethod
    def renew(user: Any) -> str:
        token = secrets.token_hex(24)
        Token.objects.update_or_create(owner=user, defaults={"digest": Token.digest_of(token)})
        return token


class Newcomer(models.Model):
    """An account whose address is not confirmed. A guest's has none, and is soon deleted."""

    owner = models.OneToOneField(settings.AUTH_USER_MODEL, models.CASCADE)
    guest = models.BooleanField(default=False)


def is_guest(user: Any) -> bool:
    return bool(Newcomer.objects.filter(owner=user.pk, guest=True).exists())


def is_confirmed(user: Any) -> bool:
    return not Newcomer.objects.filter(owner=user.pk).exists()


class Mail(models.Model):
    """A message that is still to be sent."""

    owner = _owner()
    address = models.EmailField()
    subject = models.TextField()
    body = models.TextField()
    made = models.DateTimeField(auto_now_add=True)
    next_try = models.DateTimeField(default=timezone.now)


class Cluster(models.Model):
    name = models.CharField(max_length=100, unique=True)
    enabled = models.BooleanField(default=True, help_text="Whether it takes new tasks.")
    scheduler = models.CharField(
        max_length=10, choices={"mpirun": "None: mpirun", "slurm": "SLURM"}, default="slurm"
    )
    ssh = models.CharField(
        "ssh destination",
        max_length=200,
        blank=True,
        validators=[RegexValidator(r"^\w[\w.@:/-]*\Z")],
        help_text="user@host, or empty for this machine.",
    )
    ssh_options = models.CharField(max_length=500, blank=True, help_text="Such as -i KEY -p 2222.")
    folder = models.CharField(
        max_length=500, blank=True, help_text="For the jobs, on a file system that all nodes share."
    )
    setup = models.TextField(
        blank=True, help_text="Shell lines that run first, such as module load."
    )
    python = models.CharField(
        max_length=500, blank=True, help_text="The Python that has biqbin. Empty for the usual one."
    )
    launcher = models.CharField(
        max_length=500, blank=True, help_text="Such as srun --mpi=pmix; $CORES is the task's ranks."
    )
    sbatch_options = models.CharField(max_length=500, blank=True, help_text="Such as -p long.")
    cores = models.PositiveIntegerField(default=1, validators=_POSITIVE, help_text="For a task.")
    most_cores = models.PositiveIntegerField(
        default=1, validators=_POSITIVE, help_text="For users who may choose."
    )
    most_seconds = models.PositiveIntegerField(default=3600, validators=_POSITIVE)
    slots = models.PositiveIntegerField(default=2, validators=_POSITIVE, help_text="Tasks at once.")
    kinds = _kinds()
    users = models.ManyToManyField(settings.AUTH_USER_MODEL, blank=True, help_text="Empty for all.")
    trouble = models.TextField(blank=True, editable=False)

    def __str__(self) -> str:
        return str(self.name)


class Solver(models.Model):
    """Another one than biqbin."""

    name = models.CharField(max_length=100, unique=True)
    command = models.TextField(
        help_text="Shell lines that solve $FILE as $KIND (with $K) in $SECONDS_ALLOWED on $CORES "
        "cores, and write result.json with at least a status and an objective."
    )
    kinds = _kinds()

    def __str__(self) -> str:
        return str(self.name)


class Instance(models.Model):
    owner = _owner()
    name = models.CharField(max_length=100)
    description = models.TextField(max_length=2000, blank=True)
    key = models.UUIDField(default=uuid.uuid4, unique=True, editable=False)
    file_name = models.CharField(max_length=255)
    suffix = models.CharField(max_length=40, editable=False)  # which may tell the format
    size = models.PositiveBigIntegerField()
    format = models.CharField(max_length=20, blank=True)
    problem = models.CharField(max_length=20, blank=True)  # as it had to be told
    index = models.PositiveIntegerField(null=True, blank=True)  # in a file of several problems
    kind = models.CharField(max_length=20, choices=KINDS)
    variables = models.PositiveIntegerField()
    reading = models.TextField()
    created = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ("-id",)

    def __str__(self) -> str:
        return str(self.name)

    def get_absolute_url(self) -> str:
        return str(reverse("instance", args=[self.pk]))

    @property
    def path(self) -> Path:
        return Path(settings.DATA, "instances", self.key.hex + self.suffix)


class State(models.TextChoices):
    DRAFT = "draft"
    QUEUED = "queued"
    RUNNING = "running"
    FINISHED = "finished"
    FAILED = "failed"
    CANCELLED = "cancelled"


ACTIVE = ("queued", "running")
SOLVED = ("optimal", "infeasible", "precision_limit")


class Task(models.Model):
    owner = _owner()
    instance = models.ForeignKey(Instance, models.RESTRICT)
    name = models.CharField(max_length=100)
    problem = models.CharField(max_length=20, blank=True)  # for --problem
    kind = models.CharField(max_length=20, choices=KINDS)
    k = models.PositiveIntegerField(null=True, blank=True)
    public = models.BooleanField(default=False)
    shared = models.BooleanField(default=False)  # whether the file and the proof are public too
    gap = models.FloatField(null=True, blank=True)
    solutions = models.PositiveIntegerField(null=True, blank=True)
    threads = models.PositiveIntegerField(default=1)  # of each rank
    wants_proof = models.BooleanField(default=True)
    solver = models.ForeignKey(Solver, models.PROTECT, null=True, blank=True)
    cluster = models.ForeignKey(Cluster, models.PROTECT)
    cores = models.PositiveIntegerField()
    time_limit = models.FloatField()  # of the current run
    key = models.UUIDField(default=uuid.uuid4, unique=True, editable=False)
    state = models.CharField(max_length=10, choices=State, default="draft", db_index=True)
    run = models.PositiveIntegerField(default=0)  # each resumes the one before
    submissions = models.PositiveIntegerField(default=0)  # of this run
    losses = models.PositiveIntegerField(default=0)  # of runs that vanished
    cancelling = models.BooleanField(default=False)
    earlier_seconds = models.FloatField(default=0)  # of the runs before this one
    progress = models.JSONField(null=True, blank=True)
    history = models.JSONField(default=list, blank=True)  # seconds, objective and bound
    queued = models.DateTimeField(null=True, blank=True)
    submitted = models.DateTimeField(null=True, blank=True)  # when it last had its turn
    next_try = models.DateTimeField(null=True, blank=True)  # after the cluster has put it off
    reason = models.TextField(blank=True)  # why the cluster lets it wait
    job_size = models.PositiveBigIntegerField(null=True, blank=True)  # null until it is tidied
    # The best result so far is kept in files. These fields say what the pages need of it.
    figures = models.JSONField(null=True, blank=True)  # as in `progress`
    preview = models.JSONField(null=True, blank=True)  # the solution's first rows, and its drawing
    result_size = models.PositiveBigIntegerField(default=0)
    log_size = models.PositiveBigIntegerField(default=0)
    finished = models.DateTimeField(null=True, blank=True)  # null until a run has finished
    status = models.CharField(max_length=40, blank=True)  # the result's
    error = models.TextField(blank=True)
    verified = models.BooleanField(default=False)
    verdict = models.TextField(blank=True)
    proof_file = models.CharField(max_length=20, blank=True)
    proof_size = models.PositiveBigIntegerField(default=0)
    mail_due = models.BooleanField(default=False, db_index=True)
    created = models.DateTimeField(auto_now_add=True)
    ended = models.DateTimeField(null=True, blank=True)

    class Meta:
        ordering = ("-id",)
        permissions = (("choose_cores", "Can choose the number of cores"),)

    def __str__(self) -> str:
        return str(self.name)

    def get_absolute_url(self) -> str:
        return str(reverse("task", args=[self.pk]))

    @property
    def active(self) -> bool:
        return self.state in ACTIVE

    @property
    def can_continue(self) -> bool:
        return not self.active and self.state != "draft" and self.status not in SOLVED

    @property
    def is_solved(self) -> bool:
        return self.status in SOLVED

    @property
    def look(self) -> str:
        """The state as the pages show it, where a run that has stopped short is not finished."""
        return "stopped" if self.state == "finished" and not self.is_solved else str(self.state)

    @property
    def published(self) -> bool:
        return self.public and self.finished is not None

    @property
    def proof_path(self) -> Path:
        return Path(settings.DATA, "results", self.key.hex)

    @property
    def result_path(self) -> Path:
        return self.proof_path.with_suffix(".json")

    @property
    def solution_path(self) -> Path:
        return self.proof_path.with_suffix(".csv")

    @property
    def log_path(self) -> Path:
        return self.proof_path.with_suffix(".log")

    def remove_files(self) -> None:
        for path in (self.proof_path, self.result_path, self.solution_path, self.log_path):
            path.unlink(missing_ok=True)


class Charge(models.Model):
    """A run's core time: first what it may take, and then what it took. It outlives its task."""

    owner = _owner()
    task = models.ForeignKey(Task, models.SET_NULL, null=True)
    core_seconds = models.FloatField()
    made = models.DateTimeField(auto_now_add=True)


class Leftover(models.Model):
    """A job's folder that is still to be removed from a cluster."""

    cluster = models.ForeignKey(Cluster, models.CASCADE)
    key = models.UUIDField()


def _remove_files(instance: Instance | Task, **_: Any) -> None:
    if isinstance(instance, Instance):
        transaction.on_commit(lambda: instance.path.unlink(missing_ok=True))
    elif instance.run:
        transaction.on_commit(instance.remove_files)
        Leftover.objects.create(cluster_id=instance.cluster_id, key=instance.key)


for _model in (Instance, Task):
    models.signals.post_delete.connect(_remove_files, _model)
