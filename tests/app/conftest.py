import shutil
from urllib.parse import urlsplit

import pytest

from testkit.desk import KEY
from testkit.server import serve
from testkit.tools import missing

_OFF_THE_NETWORK = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--no-proxy-server",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="session")
def server():
    with serve() as running:
        yield running


@pytest.fixture(scope="session")
def locked_server():
    with serve(api_keys=KEY, workers=1) as running:
        yield running


@pytest.fixture(scope="module")
def browser():
    """Not for the session: while Playwright runs, no other test in this thread could start an event loop."""
    path = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if path is None:
        missing("chromium on PATH")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=30_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=_OFF_THE_NETWORK)


@pytest.fixture
def visit(browser):
    """Opens a page. The test fails if a script does, or if the page asks for anything from another origin."""
    contexts, faults = [], []

    def open_page(url, *, script="", width=1440, **options):
        context = browser.new_context(viewport={"width": width, "height": 860}, **options)
        contexts.append(context)
        context.add_init_script(script)
        own = "{0.scheme}://{0.netloc}/".format(urlsplit(url))

        def refuse(route):
            faults.append(route.request.url)
            route.abort()

        context.route(lambda address: not address.startswith(own), refuse)
        page = context.new_page()
        page.on("pageerror", faults.append)
        page.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
        page.goto(url)
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert not faults
