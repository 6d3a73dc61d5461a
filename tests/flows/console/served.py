"""The real console on a loopback port, in a thread of this process."""

import re
import socket
import threading
from contextlib import contextmanager
from html import unescape
from urllib.parse import parse_qs, urlsplit

import httpx
import uvicorn

from flows.console.app import console_app


@contextmanager
def console(db, password=""):
    """A client of it."""
    server = uvicorn.Server(uvicorn.Config(console_app(db, password), log_level="warning", ws="none"))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        thread = threading.Thread(target=server.run, args=[[listener]])
        thread.start()
        try:
            address = f"http://127.0.0.1:{listener.getsockname()[1]}"
            with httpx.Client(base_url=address, timeout=120, trust_env=False) as client:
                yield client
        finally:
            server.should_exit = True
            thread.join()


def text_of(reply, status=200):
    """What a reader sees without scripts."""
    assert reply.status_code == status, reply.text
    html = re.sub(r"<(script|style).*?</\1>|</?(a|code|span)\b[^>]*>", "", reply.text, flags=re.DOTALL)
    return " ".join(unescape(re.sub(r"<[^>]*>", " ", html)).split())


def links_of(reply):
    return [unescape(address) for address in re.findall(r'<a [^>]*href="([^"]*)"', reply.text)]


def without_names(path):
    return re.sub(r"/(nodes|resources|lines|coordinators)/.+", r"/\1/", path)


def crawl(site):
    """Follow one link of each kind from the home page, and give each path's HTML. A query's values make no new kind."""
    waiting, seen, pages = ["/"], set(), {}
    while waiting:
        parts = urlsplit(address := waiting.pop())
        kind = without_names(parts.path), *sorted(parse_qs(parts.query).keys() - {"run"})
        if parts.path and kind not in seen:
            seen.add(kind)
            reply = site.get(address)
            assert reply.status_code == 200, (address, text_of(reply, reply.status_code))
            if "html" in reply.headers["content-type"]:
                pages[parts.path] = reply.text
                waiting += links_of(reply)
    return pages
