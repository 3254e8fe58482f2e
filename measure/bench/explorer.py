"""Times clicks in the explorer, rewrites docs/explore.md, and takes the README's screenshot."""

import argparse
import contextlib
import shutil
import statistics
import subprocess
from collections.abc import Iterator
from pathlib import Path

from playwright.sync_api import Page, sync_playwright
from report import machine, write_page

# From a click to the frame after the last panel has been filled.
CLICK = """(button) => new Promise((resolve) => {
    const start = performance.now();
    button.click();
    new MutationObserver(() => {
        if (document.body.ariaBusy === 'false')
            requestAnimationFrame(() => resolve(performance.now() - start));
    }).observe(document.body, {attributes: true});
})"""


@contextlib.contextmanager
def explorer(command: Path, sketch: Path, state: str = "", scale: float = 1) -> Iterator[Page]:
    arguments: list[str | Path] = [command, "explore", sketch, "--no-open"]
    with (
        subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True) as server,
        sync_playwright() as driver,
    ):
        try:
            assert server.stdout
            browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
            page = browser.new_page(
                viewport={"width": 1280, "height": 830}, device_scale_factor=scale
            )
            page.goto(f"{server.stdout.readline().strip()}#{state}")
            page.wait_for_selector("body[aria-busy=false]")
            yield page
        finally:
            server.kill()


def click_times(page: Page) -> list[float]:
    """The milliseconds for filtering by the first values of each panel, and for excluding them."""
    times = []
    for panel in page.locator(".panel").all():
        for place in range(4):
            times.append(panel.locator("li button").nth(place).evaluate(CLICK))
            times.append(page.locator(".chip button").evaluate(CLICK))
    return times


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("command", type=Path, help="the built subsum")
    parser.add_argument("demo", type=Path, help="where `make demo` has left its sketches")
    options = parser.parse_args()
    parts = {"machine": machine()}
    for name in ("site", "flights"):
        with explorer(options.command, options.demo / f"{name}.subsum") as page:
            times = click_times(page)
        parts[name] = f"{statistics.median(times):.0f} ms (at most {max(times):.0f})"
    write_page(Path(__file__).with_name("explore.md.in"), Path("docs/explore.md"), parts)
    state = "where=agent+%3D+%27Chrome%2F122%27&level.ip=%2F16&level.path=%2Fa%2Fb"
    with explorer(options.command, options.demo / "site.subsum", state, scale=1.5) as page:
        page.screenshot(path="docs/figures/explore.png")


if __name__ == "__main__":
    main()
