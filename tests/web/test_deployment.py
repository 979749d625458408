"""The site's folder, its settings and its migrations."""

import pytest
from sites import Site, Visitor
from support import run


def test_a_public_site_passes_the_checks_and_needs_https(tmp_path):
    with Site(tmp_path, url="https://biqbin.example.org", registration=False) as site:
        assert "no issues" in site.admin("check", "--deploy", "--fail-level", "WARNING")
        assert "No changes" in site.admin("makemigrations", "--check", "--dry-run")
        visitor, proxied = Visitor(site), {"X-Forwarded-Proto": "https"}
        assert visitor.get("/").headers["Location"].startswith("https://")
        page = visitor.get("/", headers=proxied)
        assert page.ok and "default-src 'self'" in page.headers["Content-Security-Policy"]
        assert visitor.get("/register/", headers=proxied).status_code == 404
        assert "another server" in run("serve", "--data", tmp_path).stderr


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("\ncolour = 1", "site.toml, line 2: unknown key"),
        ("tasks = -1", "site.toml, line 1: tasks must be"),
        ("url = 'example.org'", "site.toml, line 1: the url"),
        ("title = ", "line 1"),
        ("format_version = 2", "upgrade biqbin"),
        ("database = 'what'", "the database must be"),
    ],
)
def test_bad_settings_are_named(tmp_path, text, cause):
    (tmp_path / "site.toml").write_text(text + "\n")
    done = run("serve", "--data", tmp_path)
    assert done.returncode == 2 and cause in done.stderr and "Traceback" not in done.stderr
