"""The explorer's page, in Chromium."""

import datetime
import random
import shutil
from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect, sync_playwright

SCRIPT = "<script>window.hacked = 1</script><img src=x onerror='window.hacked = 1'>"
QUOTE = "'); --"
START = datetime.datetime(2024, 3, 11)


@pytest.fixture(scope="module")
def url(module_cli):
    draws = random.Random(1)

    def row(hour, network):
        return [
            START + datetime.timedelta(hours=hour),
            f"10.{network % 3}.{network}.{draws.randrange(250)}",
            f"/{draws.choice('aab')}/{draws.choice('xyz')}/{draws.randrange(900)}",
            draws.choice([SCRIPT, SCRIPT, SCRIPT, QUOTE, QUOTE, None]),
            draws.choice([200, 200, 200, 500]),
            draws.randrange(1000),
        ]

    rows = [row(number % 48, draws.randrange(30)) for number in range(24_000)]
    rows += [row(30, 99) for _ in range(3000)]
    header = ["ts", "ip", "path", "<b>agent", "status", "bytes"]
    keys = "ts:hour,ip,path,<b>agent,status"
    module_cli.build([header, *rows], "--key", keys, "--sum", "bytes", "--bins", 2000, "--seed", 1)
    with module_cli.exploring("s.subsum") as address:
        yield address


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=shutil.which("chromium"))


@pytest.fixture
def page(browser):
    """It fails the test if a script fails, a key runs as one, or anything is fetched elsewhere."""
    opened = browser.new_page()
    faults = []
    opened.on("pageerror", faults.append)
    opened.on("console", lambda line: "Content Security" in line.text and faults.append(line.text))
    opened.on(
        "request",
        lambda sent: sent.url.startswith(("http://127.0.0.1:", "file:")) or faults.append(sent.url),
    )
    expect.set_options(timeout=30_000)
    yield opened
    assert opened.evaluate("window.hacked") is None
    assert faults == []
    opened.close()


def settle(page):
    page.wait_for_selector("body[aria-busy=false]")


def visit(page, url, **state):
    page.goto(f"{url}#{urlencode(state, doseq=True)}")
    settle(page)


def panel(page, name):
    return page.get_by_role("region", name=name, exact=True)


def click(page, target):
    target.click()
    settle(page)


def chips(page):
    return page.locator(".chip code").all_text_contents()


def total(page):
    return page.locator("#totals .number").first


def test_exact_figures_and_estimates_are_the_engines_and_look_different(page, url, module_cli):
    visit(page, url)
    expect(total(page)).to_have_text("27,000")
    counts = [f"{row['count']:,}" for row in module_cli.json("top", "s.subsum", "--by", "status")]
    assert panel(page, "status").locator(".number").all_text_contents() == counts
    assert page.locator(":is([aria-label=status], .chart) :is(.whisker, .band)").count() == 0

    visit(page, url, where="path LIKE '/a/%'", metric="bytes")
    options = ["--by", "status", "--sum", "bytes", "--where", "path LIKE '/a/%'"]
    first = module_cli.json("top", "s.subsum", *options)[0]
    figure = panel(page, "status").locator(".figure").first
    expect(figure.locator(".number")).to_contain_text("≈")
    low, high = (
        float(text.removesuffix("M")) * 1e6
        for text in figure.locator(".range").inner_text().split(" to ")
    )
    assert first["bytes_low"] - 1e5 < low <= first["bytes_low"]
    assert first["bytes_high"] <= high < first["bytes_high"] + 1e5
    assert panel(page, "status").locator(".whisker").count() == 2
    expect(page.locator(".chart .band")).to_be_visible()


def test_clicks_filter_and_exclude_and_keys_stay_text(page, url, module_cli):
    counts = dict(module_cli.rows('SELECT "<b>agent", count(*) FROM sketch GROUP BY 1'))
    visit(page, url)
    agents = panel(page, "<b>agent")
    assert agents.locator(".value").all_text_contents() == [SCRIPT, QUOTE, "NULL"]
    click(page, agents.get_by_label(f"Exclude {SCRIPT}"))
    expect(total(page)).to_have_text(f"{counts[QUOTE] + counts[None]:,}")
    click(page, agents.locator(".pick").first)
    assert chips(page)[1] == """"<b>agent" = '''); --'"""
    page.reload()
    expect(total(page)).to_have_text(f"{counts[QUOTE]:,}")
    page.go_back()
    expect(page.locator(".chip")).to_have_count(1)
    click(page, page.locator(".chip button"))
    expect(total(page)).to_have_text("27,000")
    agents.get_by_role("searchbox").fill("');")
    expect(agents.locator(".value")).to_have_text([QUOTE])
    agents.get_by_role("searchbox").fill("%")
    expect(agents).to_contain_text("No value here contains “%”")


def test_subnets_and_paths_drill_down_and_back_up(page, url):
    visit(page, url)
    for name, level in (("ip", "/16"), ("path", "/a")):
        click(page, panel(page, name).get_by_role("button", name=level, exact=True).first)
        for _ in range(2):
            click(page, panel(page, name).locator(".pick").first)
    assert chips(page)[:3] == [
        "subnet(ip, 16) = '10.0.0.0/16'",
        "subnet(ip, 24) = '10.0.99.0/24'",
        "path_prefix(path, 1) = '/a'",
    ]
    assert chips(page)[3].startswith("path_prefix(path, 2) = '/a/")
    expect(panel(page, "ip").locator("[aria-pressed=true]")).to_have_text("whole")
    click(page, page.locator("#clear"))
    expect(panel(page, "ip").locator("[aria-pressed=true]")).to_have_text("/16")


def test_dragging_picks_a_time_range(page, url):
    visit(page, url)
    line = page.locator(".chart .line").bounding_box()
    middle = line["y"] + line["height"] / 2
    page.mouse.move(line["x"] + line["width"] * 31 / 47, middle)
    page.mouse.down()
    page.mouse.move(line["x"] + line["width"] * 28 / 47, middle, steps=3)
    page.mouse.up()
    expect(total(page)).to_have_text("5,000")
    assert chips(page) == ["ts >= '2024-03-12T04:00:00Z' AND ts < '2024-03-12T08:00:00Z'"]


def test_it_works_by_keyboard(page, url):
    def press(*keys):
        for key in keys:
            page.keyboard.press(key)
        settle(page)

    def tab_to(selector):
        for _ in range(40):
            if page.locator(f"{selector}:focus").count() == 0:
                page.keyboard.press("Tab")
        expect(page.locator(f"{selector}:focus")).to_have_count(1)

    visit(page, url)
    tab_to(".card[aria-pressed=false]")
    press("Enter")
    assert "metric=bytes" in page.url
    tab_to(".plot")
    press("End", "Shift+ArrowLeft", "Enter")
    tab_to("[aria-label=status] .pick")
    press("ArrowDown", "ArrowRight", "Enter")
    assert chips(page) == ["ts >= '2024-03-12T22:00:00Z'", "status IS NOT 500"]
    expect(panel(page, "status").locator(":focus")).to_have_count(1)


def test_the_comparison_is_that_of_diff(page, url):
    visit(page, url)
    click(page, page.locator("[data-view=compare]"))
    expect(page.locator(".segment")).to_have_text(["in_subnet(ip, '10.0.99.0/24')"])
    expect(page.locator("#comparison .card .number")).to_have_text(["12,000", "15,000"])
    page.fill("#before", "status = ")
    page.keyboard.press("Enter")
    expect(page.locator("#comparison .problem")).to_contain_text("syntax error")
    click(page, page.locator("#reset-sides"))
    click(page, page.locator(".segment"))
    assert chips(page) == ["in_subnet(ip, '10.0.99.0/24')"]
    expect(page.locator("#overview")).to_be_visible()


def test_sql_runs_downloads_and_blocks_nothing(page, url, module_cli):
    sql = "SELECT status, count(*) AS n FROM sketch GROUP BY 1"
    visit(page, url, view="sql", sql=sql)
    expect(page.locator("#result .value")).to_have_text(["200", "500"])
    with page.expect_download() as download:
        page.click("#download")
    assert download.value.path().read_bytes() == module_cli.run("query", "s.subsum", sql).stdout
    page.fill("#statement", "SELECT * FROM sketch")
    page.keyboard.press("Control+Enter")
    expect(page.locator("#result .problem")).to_contain_text("rows")
    endless = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT max(i) FROM n"
    page.fill("#statement", endless)
    page.keyboard.press("Control+Enter")
    click(page, page.locator("[data-view=overview]"))
    expect(total(page)).to_have_text("27,000")
    click(page, page.locator("[data-view=sql]"))
    page.click("#stop")
    expect(page.locator("#result")).to_have_text("Stopped.")


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("status = 404", "No row passes these filters"),
        ("ip < path AND path = '/none'", "though some may"),
        ("nope = 1", "nope"),
    ],
)
def test_empty_results_and_errors_explain_themselves(page, url, where, message):
    visit(page, url, where=where)
    expect(page.locator("#overview-message")).to_contain_text(message)
    click(page, page.locator(".chip button"))
    expect(panel(page, "status")).to_be_visible()


@pytest.mark.parametrize("view", ["overview", "compare", "sql"])
def test_a_narrow_window_needs_no_scrolling_sideways(page, url, view):
    page.set_viewport_size({"width": 340, "height": 700})
    visit(page, url, view=view, where=f"\"<b>agent\" IS NOT '{'x' * 200}'")
    assert page.evaluate("document.documentElement.scrollWidth") == 340


def test_it_follows_the_colour_scheme(page, url):
    visit(page, url)
    for scheme, is_dark in (("light", False), ("dark", True)):
        page.emulate_media(color_scheme=scheme)
        red = page.evaluate("parseInt(getComputedStyle(document.body).backgroundColor.slice(4))")
        assert (red < 128) == is_dark


def test_a_saved_view_stands_alone(page, url, tmp_path):
    visit(page, url, where="status = 500")
    shown = page.locator("#overview :is(.value, .number)").all_text_contents()
    width = page.locator(".bar").first.bounding_box()["width"]
    with page.expect_download() as download:
        page.click("#save")
    download.value.save_as(tmp_path / "saved.html")
    assert url.split("/")[3] not in (tmp_path / "saved.html").read_text()
    page.goto((tmp_path / "saved.html").as_uri())
    assert page.locator("#overview :is(.value, .number)").all_text_contents() == shown
    assert page.locator(".bar").first.bounding_box()["width"] == pytest.approx(width, rel=0.15)
    assert page.locator("script, link, button, input").count() == 0
    expect(page.locator(".chart .line")).to_be_visible()


def test_a_signed_metric_is_ranked_by_magnitude(page, cli):
    cli.build("k,v\na,-1\nb,-9\nc,5\n", "--key", "k", "--sum", "v")
    with cli.exploring("s.subsum") as url:
        visit(page, url, metric="v")
        expect(panel(page, "k").locator(".value")).to_have_text(["b", "c", "a"])
        panel(page, "k").get_by_role("searchbox").fill("C")
        expect(panel(page, "k").locator(".value")).to_have_text(["c"])


def test_it_follows_a_live_sketch_and_says_when_the_server_stops(page, cli):
    cli.build("k\n", "--key", "k")
    with cli.exploring("s.subsum") as url:
        visit(page, url)
        expect(page.locator("#overview-message")).to_have_text("This sketch has no rows yet.")
        cli.build("k\na\nb\nb\n", "--key", "k")
        expect(panel(page, "k").locator(".value")).to_have_text(["b", "a"])
        cli.write("s.subsum", "rubbish")
        expect(page.locator("#banner")).to_contain_text("last version that could be read")
    expect(page.locator("#banner")).to_contain_text("not answering")
    expect(total(page)).to_have_text("3")
