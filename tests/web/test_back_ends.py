"""The same task under a real SLURM, over a real ssh and on PostgreSQL, each set up for the test."""

import getpass
import glob
import os
import pwd
import secrets
import shutil
import signal
import socket
import subprocess
import sys
import sysconfig
import tempfile
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import pytest
from sites import HARD, SMALL_OPTIMUM, Site, daemon, free_port, until

import biqbin

SLURM_CONF = """ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthInfo=socket={folder}/munge
SlurmUser={user}
SlurmdUser={user}
StateSaveLocation={folder}
SlurmdSpoolDir={folder}
SlurmctldPidFile={folder}/ctld.pid
SlurmdPidFile={folder}/d.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0
ReturnToService=2
FirstJobId={first_job}
NodeName={host} NodeAddr=127.0.0.1 CPUs=2
PartitionName=all Nodes=ALL Default=YES Hidden=YES MaxTime=10 State=UP
"""


def program(name):
    places = [os.environ["PATH"], "/usr/sbin", *glob.glob("/usr/lib/postgresql/*/bin")]
    return shutil.which(name, path=os.pathsep.join(places)) or pytest.skip(f"needs {name}")


@pytest.fixture
def folder():
    """With a path that is short enough for a socket, and that other accounts can enter."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        os.chmod(name, 0o755)
        yield Path(name)


@pytest.fixture
def slurm(folder):
    munged, controller, node = map(program, ("munged", "slurmctld", "slurmd"))
    if os.getuid():
        pytest.skip("needs root, to start SLURM")
    (folder / "key").write_bytes(os.urandom(64))
    (folder / "key").chmod(0o600)
    host, ports = socket.gethostname().split(".")[0], (free_port(), free_port())
    # MPICH names its shared memory after the job, so no two test clusters should share a number.
    names = {"user": getpass.getuser(), "first_job": 1 + secrets.randbelow(60_000_000)}
    conf = SLURM_CONF.format(host=host, ports=ports, folder=folder, **names)
    (folder / "slurm.conf").write_text(conf)
    env = os.environ | {"SLURM_CONF": str(folder / "slurm.conf")}
    files = [f"--{name}-file={folder}/{name}" for name in ("key", "pid", "seed")]
    with ExitStack() as stack:
        stack.enter_context(daemon([munged, "-F", "-f", f"--socket={folder}/munge", *files]))
        until((folder / "munge").exists)
        for command in (controller, node):
            stack.enter_context(daemon([command, "-D"], env=env))
        until(
            lambda: b"idle" in subprocess.run(["sinfo", "-a"], env=env, capture_output=True).stdout
        )
        yield {"scheduler": "slurm", "setup": f"export SLURM_CONF={folder}/slurm.conf"}


def python_for_all(folder):
    """This Python and this biqbin may be in a private home, so they are linked into the folder."""

    def reachable(path, *left_out):
        path = Path(path).resolve()
        if all(parent.stat().st_mode & 1 for parent in (path, *path.parents)):
            return path
        copy = folder / f"copy-{secrets.token_hex(4)}" / path.name
        link = os.link if path.stat().st_dev == folder.stat().st_dev else shutil.copy2
        with suppress(shutil.Error):  # A file that cannot be linked is copied below.
            return shutil.copytree(path, copy, True, shutil.ignore_patterns(*left_out), link)
        shutil.rmtree(copy)
        return shutil.copytree(path, copy, True, shutil.ignore_patterns(*left_out))

    base = reachable(sys.base_prefix, "site-packages", "test")
    packages = Path(sysconfig.get_path("platlib")).resolve()
    environment = reachable(sys.prefix, "playwright", "tests")
    places = [reachable(Path(biqbin.__file__).parent).parent]
    places.append(environment / packages.relative_to(Path(sys.prefix).resolve()))
    (python := folder / "python").write_text(
        f"#!/bin/sh\nexport PYTHONPATH={':'.join(map(str, places))}\n"
        f"export LD_LIBRARY_PATH={base}/lib:{environment}/lib\n"
        f'exec {base}/bin/python{sysconfig.get_python_version()} "$@"\n'
    )
    python.chmod(0o755)
    return str(python)


class Ssh:
    def __init__(self, folder):
        self._folder, self._port, self._sshd = folder, free_port(), program("sshd")
        for name in ("host", "user"):
            subprocess.run([program("ssh-keygen"), "-qN", "", "-f", folder / name, "-t", "ed25519"])
        (folder / "known").write_text(f"* {(folder / 'host.pub').read_text()}")
        self.cluster = {
            "ssh": f"{getpass.getuser()}@127.0.0.1",
            "ssh_options": f"-F none -p {self._port} -i {folder}/user "
            f"-o UserKnownHostsFile={folder}/known",
            "folder": str(folder / "remote jobs"),
            "python": sys.executable,
        }

        self._options = []

    def as_ordinary_user(self):
        """Commands run as `nobody`, in a login shell that prints a greeting."""
        account, home = pwd.getpwnam("nobody"), self._folder / "home"
        home.mkdir()
        shutil.chown(home, account.pw_uid)
        (home / ".cshrc").write_text("echo 'Welcome!'\necho -n ended 0\nsetenv SQUEUE_STATES CD\n")
        (login := self._folder / "login").write_text(
            f"cd {home}; exec {program('setpriv')} --reuid={account.pw_uid} "
            f"--regid={account.pw_gid} --clear-groups env -i HOME={home} PATH=/usr/bin:/bin "
            f'{program("tcsh")} -c "$SSH_ORIGINAL_COMMAND"'
        )
        self._options = [f"-oForceCommand=sh {login}"]
        self.cluster |= {"folder": "remote jobs", "python": python_for_all(self._folder)}
        return self

    @contextmanager
    def up(self):
        if os.getuid() == 0:
            os.makedirs("/run/sshd", exist_ok=True)
        options = [f"-oAuthorizedKeysFile={self._folder}/user.pub", "-oStrictModes=no"]
        options += [f"-oListenAddress=127.0.0.1:{self._port}", "-oPidFile=none", "-oUsePAM=yes"]
        options += self._options
        command = [self._sshd, "-De", "-f", os.devnull, "-h", self._folder / "host", *options]
        with daemon(command, self._port):
            yield


@pytest.fixture
def postgresql(folder):
    initdb, server, port = program("initdb"), program("postgres"), free_port()
    account = {"cwd": folder} | ({} if os.getuid() else {"user": "nobody"})
    (data := folder / "data").mkdir()
    shutil.chown(data, account.get("user", os.getuid()))
    subprocess.run(
        [initdb, "-NA", "trust", "-U", "site", "-E", "UTF8", data], check=True, **account
    )
    options = ["-D", data, "-p", port, "-k", data, "-h", "127.0.0.1", "-F"]
    with daemon([server, *options], port, **account) as process:
        until(lambda: "ready" in (data / "postmaster.pid").read_text())
        yield f"postgres://site@127.0.0.1:{port}/postgres"
        process.send_signal(signal.SIGINT)


def solves_and_cancels(site):
    user = site.user("user")
    seen = user.ended(user.task())
    assert seen["result"]["objective"] == SMALL_OPTIMUM and seen["verified"]
    user.running(task := user.task(HARD))
    user.api("POST", f"tasks/{task}/cancel")
    assert user.ended(task, "cancelled")["result"]["objective"] > 0
    return user, seen


def test_mpirun(tmp_path):
    with Site(tmp_path) as site:
        site.set_cluster(cores=2)
        assert solves_and_cancels(site)[1]["result"]["ranks"] == 2


def test_mpirun_does_not_bind_the_threads_of_a_rank_to_one_core(tmp_path):
    script = (
        "from biqbin._web.job_script import job_script\n"
        "for threads in 1, 2:\n"
        "    task = Task(cores=4, threads=threads, time_limit=9, instance=Instance())\n"
        "    task.cluster = Cluster(scheduler='mpirun')\n"
        "    print('--bind-to none' in job_script(task, 'file'))"
    )
    assert Site(tmp_path).shell(script).split() == ["False", "True"]


def test_threads(tmp_path):
    with Site(tmp_path) as site:
        site.set_cluster(cores=2)
        user = site.user("user")
        result = user.ended(user.task(threads=2))["result"]
        assert result["settings"]["threads"] == 2 and result["ranks"] == 2
        assert user.api("POST", "tasks", json={"instance": 1, "threads": 3}).status_code == 403


def test_slurm_with_a_partition_that_is_drained_down_or_missing(slurm, folder, tmp_path):
    def set_state(state):
        command = f"{slurm['setup']}; scontrol update PartitionName=all State={state}"
        subprocess.run(command, shell=True, check=True)

    ssh = Ssh(folder).as_ordinary_user()
    with ssh.up(), Site(tmp_path) as site:
        site.set_cluster(**slurm, **ssh.cluster, cores=1)
        set_state("DRAIN")
        task = (user := site.user("user").log_in()).task()
        assert user.when(task, lambda seen: "drain" in seen["reason"])["state"] == "queued"
        set_state("DOWN")
        until(lambda: "PartitionDown" in user.get(f"/tasks/{task}/").text)
        set_state("UP")
        seen = user.ended(task)
        assert seen["result"]["objective"] == SMALL_OPTIMUM and seen["verified"]
        assert seen["time_limit"] == 300  # half of the MaxTime
        site.set_cluster(sbatch_options="-p missing")
        assert "partition" in user.ended(user.task(), "failed")["error"]


def test_slurm_over_ssh_on_postgresql_with_two_ranks(slurm, postgresql, folder, tmp_path):
    ssh = Ssh(folder).as_ordinary_user()
    with ssh.up(), Site(tmp_path, database=postgresql) as site:
        site.set_cluster(**slurm, **ssh.cluster, cores=2, launcher="srun --mpi=pmi2")
        assert solves_and_cancels(site)[1]["result"]["ranks"] == 2
        assert (tmp_path / "database.sqlite3").stat().st_size == 0
        assert [path.name for path in folder.glob("home/remote jobs/*/claimed-*")] == ["claimed-1"]


def test_a_task_outlives_a_cluster_that_is_out_of_reach(folder, tmp_path):
    ssh = Ssh(folder)
    with Site(tmp_path) as site:
        site.set_cluster(**ssh.cluster, cores=1)
        user = site.user("user").log_in()
        task = user.task(HARD, time_limit=7)
        until(lambda: "out of reach" in user.get(f"/tasks/{task}/").text)
        with ssh.up():
            user.running(task)
        until(lambda: list(folder.glob("remote jobs/*/ended-1")))
        assert user.api("GET", f"tasks/{task}").json()["state"] == "running"
        with ssh.up():
            assert user.ended(task)["result"]["status"] == "time_limit"
        assert len(list(folder.glob("remote jobs/*/claimed-*"))) == 1
