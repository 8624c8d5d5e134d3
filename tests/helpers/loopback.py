"""A web server on this machine, and files in the French library's layout for it to serve."""

import io
import ssl
import threading
import zipfile
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pandas as pd

HTML = b"<!DOCTYPE html><html><body>Please enable JavaScript</body></html>"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        answer = self.server.answers.get(self.path, 404)
        if isinstance(answer, list):  # one answer a request, the last for ever
            answer = answer.pop(0) if len(answer) > 1 else answer[0]
        if callable(answer):
            answer(self)
        elif isinstance(answer, int):
            self.send_error(answer)
        else:
            self.reply(answer, len(answer))

    def do_CONNECT(self):  # as a proxy that opens no tunnel
        self.send_error(self.server.answers.get("CONNECT", 407))

    def reply(self, body, length=None):
        self.send_response(200)
        if length is not None:
            self.send_header("Content-Length", str(length))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *args):
        pass


def silence(handler):
    handler.server.closing.wait(5)


def cut_off(body, announce=True):
    return lambda handler: handler.reply(body[: len(body) // 2], len(body) if announce else None)


@contextmanager
def serve(answers=None, certificate=None):
    """Serve `answers`, which maps a path to bytes, a status, a function or a list of these.

    `certificate` is a file with a key and its certificate, for HTTPS.
    """
    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    if certificate:
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(certificate)
        server.socket = context.wrap_socket(server.socket, server_side=True)
    server.answers, server.requests, server.closing = dict(answers or {}), [], threading.Event()
    server.url = f"{'https' if certificate else 'http'}://127.0.0.1:{server.server_port}/"
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    try:
        yield server
    finally:
        server.closing.set()
        server.shutdown()
        server.server_close()


def factor_table(start="2020-01-01", end="2020-12-31", seed=0, freq="B"):
    """Draw made-up factors in percent."""
    days = pd.date_range(start, end, freq=freq)
    values = np.random.default_rng(seed).normal(0, [1, 0.5, 0.6], (len(days), 3)).round(2)
    return pd.DataFrame(values, days, ["Mkt-RF", "SMB", "HML"]).assign(RF=0.01)


def french_zip(tables, vintage="202312", stamp="%Y%m%d", newline="\r\n"):
    """Zip one table, or a mapping of titles to tables, as the French library does."""
    lines = [f"This file was created using the {vintage} Simulated database.", ""]
    lines += ["Missing data are indicated by -99.99.", ""]
    for title, table in (tables if isinstance(tables, dict) else {"": tables}).items():
        lines += ["", *([f"  {title}"] if title else []), "," + ",".join(table.columns)]
        for day, values in zip(table.index.strftime(stamp), table.to_numpy(), strict=True):
            lines.append(day + "".join(f",{value:8.2f}" for value in values))
        lines.append("")
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr(zipfile.ZipInfo("data.csv"), newline.join(lines), zipfile.ZIP_DEFLATED)
    return packed.getvalue()
