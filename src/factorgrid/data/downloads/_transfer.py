"""One HTTP download, streamed to a file, retried where that can help."""

import re
import time
from email.utils import mktime_tz, parsedate_tz
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import requests

TIMEOUT = 30.0  # seconds of silence
RETRY_PAUSES = (1.0, 4.0)
LONGEST_WAIT = 120.0  # seconds that a server may ask for with Retry-After
SIZE_LIMIT = 2**31  # bytes; the French library's largest zip is under 100 MB
_CHUNK = 2**16
_PROXY_LOGIN = (
    "the proxy wants a login (status 407; write HTTPS_PROXY and HTTP_PROXY as "
    "http://user:password@host:port)"
)
_SECRET = re.compile(r"([?&][^=&]*(?:key|token|secret|pass|sig|auth|credential)[^=&]*=)[^&]*", re.I)


class TransferError(Exception):
    """A download brought nothing usable. The text is the cause, as a clause."""

    def __init__(self, cause: str, status: int | None = None) -> None:
        super().__init__(cause)
        self.status = status


def public_url(url: str) -> str:
    """Remove passwords and tokens from a URL, since records end up in shared reports."""
    parts = urlsplit(url)
    return _SECRET.sub(r"\1***", parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl())


def download(url: str, target: Path) -> None:
    """Save the body of `url` as `target`, or raise `TransferError`."""
    for pause in (*RETRY_PAUSES, None):
        try:
            return _attempt(url, target)
        except (requests.RequestException, ValueError) as error:
            cause, transient = _diagnose(error)
            response = getattr(error, "response", None)
            if (wait := retry_after(response)) > LONGEST_WAIT:
                cause, transient = f"{cause}, and asks to wait {wait / 60:,.0f} minutes", False
            if pause is None or not transient:
                # The original error quotes the URL, secrets included.
                raise TransferError(cause, getattr(response, "status_code", None)) from None
            time.sleep(max(pause, wait))
    return None


def _attempt(url: str, target: Path) -> None:
    with requests.get(url, stream=True, timeout=TIMEOUT) as response:
        if response.status_code != 200:
            raise requests.HTTPError(response=response)
        announced = response.headers.get("Content-Length", "")
        too_large = TransferError(f"the file is larger than the limit of {SIZE_LIMIT:,} bytes")
        if announced.isdecimal() and int(announced) > SIZE_LIMIT:
            raise too_large
        with target.open("wb") as stream:
            for chunk in response.iter_content(_CHUNK):
                stream.write(chunk)
                if stream.tell() > SIZE_LIMIT:
                    raise too_large


def retry_after(response: Any) -> float:
    """Read the seconds to wait from the header Retry-After, a number or a date; 0 without one."""
    value = getattr(response, "headers", {}).get("Retry-After", "").strip()
    if value.isdecimal():
        return float(value)
    date = parsedate_tz(value)
    return max(mktime_tz(date) - time.time(), 0) if date else 0


def describe_status(status: int) -> tuple[str, bool]:
    """Put an error status into words, and say whether trying again might help."""
    if status == 407:
        return _PROXY_LOGIN, False
    advice = {401: ": it wants a login", 403: ": it refuses access", 404: ": check the name"}
    cause = f"the server answered with status {status}{advice.get(status, '')}"
    return cause, status in (408, 429) or status >= 500


def describe_obstacle(error: Exception) -> str | None:
    """Name a proxy or a certificate that stands in the way, for errors of requests and of curl."""
    text = f"{type(error).__name__}: {error}"
    if tunnel := re.search(r"tunnel (?:connection )?failed\D{1,12}(\d{3})", text, re.I):
        refusal = f"the proxy refuses the connection with status {tunnel[1]} (see HTTPS_PROXY)"
        return _PROXY_LOGIN if tunnel[1] == "407" else refusal
    if re.search(r"certificate.?verify|SSL certificate|curl: \(60\)", text, re.I):
        return (
            "the server's certificate is not trusted (if your network signs its own, set "
            "REQUESTS_CA_BUNDLE to the file of its certificate)"
        )
    if re.search(r"^ProxyError|(over|resolve) proxy", text):
        return "the proxy cannot be reached (see HTTPS_PROXY)"
    return None


def _diagnose(error: Exception) -> tuple[str, bool]:
    """Put a failure into words, and say whether trying again might help."""
    kinds = requests.exceptions
    if isinstance(error, kinds.HTTPError) and error.response is not None:
        return describe_status(error.response.status_code)
    if obstacle := describe_obstacle(error):
        return obstacle, False
    if isinstance(error, kinds.Timeout) or "timed out" in str(error):
        return f"the server timed out after {TIMEOUT:g} s", True
    if isinstance(error, kinds.ChunkedEncodingError | kinds.ContentDecodingError):
        return "the download was cut off", True
    if isinstance(error, kinds.SSLError):
        return "the secure connection broke off", True
    if isinstance(error, kinds.ConnectionError):
        return "there is no connection to the server", "Connection aborted" in str(error)
    if isinstance(error, ValueError):
        return "that is not a valid http or https address", False
    return f"the request failed ({type(error).__name__})", False
