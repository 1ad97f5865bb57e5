"""The API, the command and both pages behind a real nginx that ends TLS and adds a path prefix."""

import json
import re
import socket
import ssl
import subprocess

import httpx
import pytest
from playwright.sync_api import expect

from testkit.bodies import ENDLESS, NOTE, answered, as_batch, figures
from testkit.desk import example, run
from testkit.server import serve, wait_for
from testkit.tools import certificate, tool

CONFIGURATION = """
daemon off; master_process off; pid nginx.pid; events {{}}
http {{
    access_log off;
    client_body_temp_path body; proxy_temp_path proxy;
    fastcgi_temp_path unused; uwsgi_temp_path unused; scgi_temp_path unused;
    server {{
        listen 127.0.0.1:{port} ssl;
        ssl_certificate {public}; ssl_certificate_key {private};
        proxy_http_version 1.1;
        location /desk/tarn/ {{ proxy_pass {url}/; }}
        location /rewritten {{ rewrite ^/rewritten/?(.*) /$1 break; proxy_pass {url}; }}
        location /kept {{ proxy_pass {url}; }}
        location / {{ return 418; }}
    }}
}}
"""
# The proxy takes the first two off, as nginx and ingress controllers do. The service takes off the last.
PREFIXES = ["/desk/tarn", "/rewritten", "/kept"]


def listens(port):
    with socket.socket() as link:
        return link.connect_ex(("127.0.0.1", port)) == 0


@pytest.fixture(scope="module")
def proxy(tmp_path_factory):
    """A client of nginx, which trusts its `certificate`."""
    nginx, folder = tool("nginx"), tmp_path_factory.mktemp("nginx")
    public, private = certificate(folder, "proxy")
    with serve(path_prefix="/kept/") as server:
        with socket.create_server(("127.0.0.1", 0)) as free:
            port = free.getsockname()[1]
        settings = CONFIGURATION.format(port=port, public=public, private=private, url=server.url)
        (folder / "nginx.conf").write_text(settings)
        process = subprocess.Popen([nginx, "-p", folder, "-c", "nginx.conf", "-e", "stderr"])
        try:
            wait_for(lambda: process.poll() is not None or listens(port))
            assert process.poll() is None
            trust = ssl.create_default_context(cafile=public)
            origin = f"https://127.0.0.1:{port}"
            with httpx.Client(base_url=origin, verify=trust, trust_env=False, timeout=60) as client:
                client.origin, client.certificate = origin, public
                yield client
        finally:
            process.kill()
            process.wait()


@pytest.mark.parametrize("prefix", PREFIXES)
def test_a_trailing_slash_is_answered_in_place(proxy, prefix):
    for path in ("/price", "/price/"):
        response = proxy.post(prefix + path, json=NOTE)
        assert response.status_code == 200 and figures(response.json()) == answered(NOTE)
    for path in ("/solve/", "/price/batch/", "/health/", "/openapi.json/", "/page", "/static-offline-docs"):
        assert "location" not in proxy.get(prefix + path).headers


def test_a_batch_streams_through(proxy):
    with proxy.stream("POST", "/desk/tarn/price/batch", json=as_batch(NOTE, ENDLESS)) as response:
        assert figures(json.loads(next(response.iter_lines()))["result"]) == answered(NOTE)


def test_the_command_takes_a_prefixed_url(proxy):
    url = f"{proxy.origin}/desk/tarn"
    done = run("price", "-", "--json", "--url", url, body=NOTE, SSL_CERT_FILE=str(proxy.certificate))
    assert figures(json.loads(done.stdout)) == answered(NOTE)


@pytest.mark.parametrize("prefix", PREFIXES)
def test_the_page_prices_and_leads_to_docs_that_do(proxy, visit, prefix):
    root = proxy.origin + prefix
    page = visit(root, ignore_https_errors=True, permissions=["clipboard-read", "clipboard-write"])
    expect(page.locator("#price")).to_contain_text(re.compile(r"\d"))
    page.get_by_role("button", name="Copy as curl").click()
    assert f"curl '{root}/price'" in wait_for(lambda: page.evaluate("navigator.clipboard.readText()"))

    page.get_by_role("link", name="API").click()
    expect(page).to_have_url(f"{root}/docs")
    page.goto(f"{root}/docs/")
    operation = page.locator(".opblock", has=page.locator('[data-path="/price"]'))
    operation.locator(".opblock-summary-control").click()
    operation.get_by_role("button", name="Try it out").click()
    operation.get_by_role("button", name="Execute").click()
    shown = json.loads(operation.locator(".live-responses-table .highlight-code code").inner_text())
    assert figures(shown) == answered(example("tarn"))
    expect(operation.locator(".request-url pre")).to_have_text(f"{root}/price")
