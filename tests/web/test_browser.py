"""A user's whole way, in Chromium. With SCREENSHOTS=FOLDER, every page is saved there."""

import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright
from sites import HARD, Site, edge_list, link_in, until

PAGES = """/ /problems/ /formats/ /solver/ /benchmarks/ /instances/ /instances/new/ /instances/1/
    /tasks/ /tasks/new/ /tasks/1/ /account/ /password/ /reset/ /reset/sent/ /reset/x/x/ /login/
    /register/ /missing"""


@pytest.fixture
def page():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("needs Chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--no-proxy-server"])
        yield browser.new_page(viewport={"width": 1000, "height": 700})
        browser.close()


def photograph(page, name):
    if folder := os.environ.get("SCREENSHOTS"):
        name = f"{page.viewport_size['width']}{name.replace('/', '-')}.png"
        page.screenshot(path=os.path.join(folder, name), full_page=True)


def test_from_registration_to_the_benchmark_record(site, mailbox, page):
    asked, errors = [], []
    page.on("request", lambda request: asked.append(request.url))
    page.on("pageerror", errors.append)
    page.goto(site.url)
    page.get_by_role("navigation").get_by_role("link", name="Register").click()
    page.get_by_label("Username").focus()
    for text in ("visitor", "visitor@example.org", "a long phrase", "a long phrase"):
        page.keyboard.type(text)
        page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    page.wait_for_url("**/instances/new/")
    page.goto(link_in(until(lambda: mailbox.to("visitor"))[0]))
    page.get_by_role("navigation").get_by_role("link", name="Instances").click()
    page.get_by_role("link", name="Upload").click()

    for name, text in (("bad.txt", "3 2\n1 2 1\n2 3 x\n"), ("dense.txt", edge_list(HARD))):
        file = {"name": name, "mimeType": "text/plain", "buffer": text.encode()}
        page.locator("[type=file]").set_input_files(file)
        page.locator("main button").click()
        expect(page.locator("main")).to_contain_text("bad.txt, line 3" if "bad" in name else "300")
        photograph(page, name)
    page.locator("main a[href*='tasks/new']").click()
    page.get_by_label("Time limit").fill("12")
    expect(page.get_by_label("Publish the result")).to_be_hidden()
    page.get_by_text("More options").click()
    page.get_by_label("Publish the result").check()
    page.locator("main button").click()

    drawn = page.locator("svg").inner_html()
    until(lambda: page.locator("svg").inner_html() != drawn)
    expect(page.locator(".badge")).to_have_text("running")
    photograph(page, "running")
    expect(page.get_by_role("button", name="Run longer")).to_be_visible(timeout=90_000)
    expect(page.locator(".verdict.open")).to_contain_text("Not proven")
    expect(page.locator(".badge")).to_have_text("stopped")
    (mail,) = until(lambda: mailbox.to("visitor")[1:])
    assert link_in(mail) == page.url

    for width in (1000, 360):
        page.set_viewport_size({"width": width, "height": 700})
        for path in PAGES.split():
            page.goto(site.url + path)
            assert page.evaluate("document.documentElement.scrollWidth") <= width, path
            photograph(page, path)
    page.get_by_role("button", name="Log out").click()
    page.get_by_role("navigation").get_by_role("link", name="Benchmarks").click()
    expect(page.get_by_role("row").filter(has_text="dense.txt")).to_contain_text("verified")
    assert not errors and all(url.startswith(site.url) for url in asked)


@pytest.mark.parametrize("width", [1000, 360])
def test_a_visitor_tries_examples_and_answers_a_question(tmp_path, page, width):
    def look(name):
        assert page.evaluate("document.documentElement.scrollWidth") <= width, name
        photograph(page, name)

    page.set_viewport_size({"width": width, "height": 700})
    with Site(tmp_path) as site:
        for example, shape in (("spin glass", "lattice"), ("Petersen", "graph")):
            page.goto(site.url)
            look("try")
            page.get_by_role("button", name=example).click()
            picture = page.get_by_role("img", name=f"The solution on its {shape}")
            expect(picture).to_be_visible(timeout=60_000)
            expect(page.locator(".log")).to_contain_text("Status = optimal")
            look(shape)
        expect(page.locator(".edge.cut")).to_have_count(12)

        matrix = "0 1 2 1\n1 0 3 1\n2 3 0 1\n1 1 1 0\n"
        page.goto(site.url)
        page.get_by_label("Or paste a problem").fill(matrix)
        page.get_by_role("button", name="Solve it").click()
        page.get_by_role("button", name="An Ising model").click()
        expect(page.locator(".values")).to_contain_text("-1", timeout=60_000)
        page.goto(site.url + "/instances/new/")
        file = {"name": "matrix.txt", "mimeType": "text/plain", "buffer": matrix.encode()}
        page.locator("[type=file]").set_input_files(file)
        page.get_by_role("button", name="Upload").click()
        expect(page.get_by_role("alert")).not_to_contain_text("--")
        look("question")
        page.get_by_role("button", name="A QUBO").click()
        expect(page.get_by_role("heading", name="matrix.txt")).to_be_visible()

        page.goto(site.url + "/account/")
        page.get_by_text("Delete the account").click()
        look("leave")
        page.get_by_role("button", name="Delete for good").click()
        expect(page.get_by_role("status")).to_contain_text("deleted")


def test_a_dropped_file_is_solved_and_a_guest_sees_no_button_that_refuses(tmp_path, page):
    drop = """() => {
        const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File(["3 2\\n1 2 4\\n2 3 5\\n"], "path.txt"));
        document.body.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true}));
    }"""
    page.set_viewport_size({"width": 360, "height": 640})
    with Site(tmp_path, instances=1) as site:
        page.goto(site.url)
        page.evaluate(drop)
        expect(page.locator(".verdict.closed h2")).to_have_text("Optimal: 9", timeout=60_000)
        expect(page.get_by_role("heading", name="Solution")).to_be_in_viewport()
        expect(page.get_by_role("button", name="Publish")).to_have_count(0)
        page.goto(site.url + "/instances/1/")
        expect(page.locator("summary")).to_have_count(0)
        page.goto(site.url)
        expect(page.locator("main button")).to_have_count(0)
        expect(page.locator("main")).to_contain_text("quota of 1 instances")


def test_an_administrator_adds_a_cluster(site, page):
    boss = site.user("boss", "--staff")
    page.goto(site.url + "/admin/service/cluster/add/")
    page.get_by_label("Username").fill(boss.name)
    page.get_by_label("Password").fill(boss.password)
    page.keyboard.press("Enter")
    page.locator("#id_name").fill("the big one")
    page.locator("#id_kinds").fill("clique")
    photograph(page, "admin-add")
    page.get_by_role("button", name="Save", exact=True).click()
    expect(page.locator("#result_list")).to_contain_text("the big one")
    for path in ("", "service/task/", "service/instance/", "service/solver/add/", "auth/user/"):
        assert page.goto(f"{site.url}/admin/{path}").ok
        photograph(page, f"admin-{path}")
