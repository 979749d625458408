"""Sites' folders as the releases left them, at migrations 0002 and 0006, with their routes."""

import fcntl
import json

from sites import SMALL_OPTIMUM, Site, Visitor, until
from support import run, unpack

PAGES = """/ /problems/ /formats/ /solver/ /benchmarks/ /benchmarks.csv /account/ /password/ /reset/
    /reset/sent/ /instances/ /instances/new/ /instances/1/ /instances/1/file /tasks/ /tasks/new/
    /tasks/1/ /tasks/1/live /tasks/1/result /tasks/1/solution /tasks/1/proof /login/"""


def test_it_opens_with_its_user_its_result_and_its_draft(tmp_path):
    folder = unpack("site-0002.tar.xz", tmp_path / "site")
    with Site(folder) as site:
        owner = Visitor(site, **json.loads((folder / "owner.json").read_text())).log_in()
        assert {page: owner.get(page).status_code for page in PAGES.split()} == dict.fromkeys(
            PAGES.split(), 200
        )
        (record,) = Visitor(site).api("GET", "benchmarks").json()
        assert record["verified"] and record["objective"] == SMALL_OPTIMUM
        (tmp_path / "g").write_bytes(owner.get("/instances/1/file").content)
        (tmp_path / "p").write_bytes(owner.get("/tasks/1/proof").content)
        assert "optimal" in run("verify", tmp_path / "g", tmp_path / "p").stdout
        assert owner.api("POST", "tasks/2/start").ok
        assert owner.ended(2)["result"]["objective"] == SMALL_OPTIMUM


def test_a_job_that_the_release_started_is_taken_up(tmp_path):
    """The job had ended when the site was stored. Its lock is held here, as if it still ran."""
    folder = unpack("running-site-0002.tar.xz", tmp_path / "site")
    (job,) = folder.glob("jobs/*")
    left = json.loads((job / "result.json").read_text())
    (job / "ended-1").rename(job / "later")
    with open(job / "lock") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        with Site(folder) as site:
            owner = Visitor(site, **json.loads((folder / "owner.json").read_text())).log_in()
            before = json.loads((folder / "first.json").read_text())
            assert before.items() <= owner.api("GET", "tasks/1").json().items()
            assert "-1" in owner.get("/tasks/1/solution").text and owner.get("/tasks/1/log").text
            until(lambda: owner.get("/tasks/2/log").ok)
            assert owner.api("GET", "tasks/2").json()["state"] == "running"
            (job / "later").rename(job / "ended-1")
            assert owner.ended(2)["result"] == left
            fcntl.flock(lock, fcntl.LOCK_UN)
            assert owner.api("POST", "tasks/2/start", json={"time_limit": 1}).ok
            assert owner.ended(2)["result"]["nodes"] >= left["nodes"]


def test_a_site_at_migration_0006_keeps_its_results_and_proofs(tmp_path):
    folder = unpack("site-0006.tar.xz", tmp_path / "site")
    with Site(folder) as site:
        owner = Visitor(site, **json.loads((folder / "owner.json").read_text())).log_in()
        assert all(owner.get(page).status_code == 200 for page in PAGES.split())
        for task in json.loads((folder / "tasks.json").read_text()):
            assert task.items() <= owner.api("GET", f"tasks/{task['id']}").json().items()
            for part in ("", "solution", "result", "log"):
                assert owner.get(f"/tasks/{task['id']}/{part}").status_code == 200
        for route in ("instances", "instances/3", "tasks", "account", "benchmarks", "openapi.json"):
            assert owner.api("GET", route).ok
        (tmp_path / "model").write_bytes(owner.api("GET", "instances/3/file").content)
        (tmp_path / "proof").write_bytes(owner.api("GET", "tasks/3/proof").content)
        assert "maximum is 59" in run("verify", tmp_path / "model", tmp_path / "proof").stdout
        assert owner.api("PATCH", "tasks/1", json={"name": "renamed"}).json()["name"] == "renamed"
        assert owner.api("DELETE", "tasks/2").ok and owner.api("POST", "account/token").ok
