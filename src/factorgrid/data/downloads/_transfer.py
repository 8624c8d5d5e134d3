"""One HTTP download, streamed to a file, retried where that can help."""

import re
import time
from pathlib import Path
from urllib.parse import urlsplit

import requests

TIMEOUT = 30.0  # seconds of silence
RETRY_PAUSES = (1.0, 4.0)
SIZE_LIMIT = 2**31  # bytes; the French library's largest zip is under 100 MB
_CHUNK = 2**16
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
            cause, may_pass = _diagnose(error)
            if pause is None or not may_pass:
                status = getattr(getattr(error, "response", None), "status_code", None)
                # The original error quotes the URL, secrets included.
                raise TransferError(cause, status) from None
            time.sleep(pause)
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


def _diagnose(error: Exception) -> tuple[str, bool]:
    """Put a failure into words, and say whether trying again might help."""
    kinds = requests.exceptions
    if isinstance(error, kinds.HTTPError) and error.response is not None:
        status = error.response.status_code
        advice = {401: ": it wants a login", 403: ": it refuses access", 404: ": check the name"}
        cause = f"the server answered with status {status}{advice.get(status, '')}"
        return cause, status in (408, 429) or status >= 500
    if isinstance(error, kinds.Timeout) or "timed out" in str(error):
        return f"the server timed out after {TIMEOUT:g} s", True
    if isinstance(error, kinds.ChunkedEncodingError | kinds.ContentDecodingError):
        return "the download was cut off", True
    if isinstance(error, kinds.SSLError):
        return "no secure connection could be made (is the certificate trusted?)", False
    if isinstance(error, kinds.ConnectionError):
        return "there is no connection to the server", "Connection aborted" in str(error)
    if isinstance(error, ValueError):
        return "that is not a valid http or https address", False
    return f"the request failed ({type(error).__name__})", False
