"""Fetching from a camera over HTTP, with whichever login it asks for."""

import os
import ssl
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import cache
from urllib.parse import unquote, urlsplit

from siteplume.errors import needs_extra
from siteplume.live.address import Address
from siteplume.live.sources.interface import CLOSED, SILENT, TIMEOUT_S, WRONG_LOGIN, Reception, Refused, Trouble

with needs_extra("live"):
    import httpx

MOST_BYTES = 64_000_000  # of one picture, playlist or segment


@cache
def trusted() -> ssl.SSLContext:
    """Reading the certificates costs more than the rest of a connection."""
    return httpx.create_ssl_context()


class Session:
    def __init__(self, address: Address, reception: Reception) -> None:
        self._reception = reception
        logins = [urlsplit(url) for url in address.urls]
        self.url = logins[0]._replace(netloc=logins[0].netloc.rpartition("@")[2]).geturl()
        self._logins = [(unquote(u.username), unquote(u.password or "")) for u in logins if u.username]
        self._auth: httpx.Auth | None = None
        with _plainly():
            self._client = httpx.Client(verify=trusted(), timeout=TIMEOUT_S, follow_redirects=True)

    def close(self) -> None:
        self._client.close()

    @contextmanager
    def get(self, url: str, headers: dict[str, str] | None = None) -> Iterator[httpx.Response]:
        with _plainly(), closing(self._answer(url, headers)) as answer:
            if answer.status_code == 401:
                raise Refused(WRONG_LOGIN)
            if not answer.is_success:
                words = httpx.codes.get_reason_phrase(answer.status_code)
                raise (Refused if answer.status_code == 403 else Trouble)(
                    f"server returned {answer.status_code} {words}".strip()
                )
            yield answer

    def read(self, url: str, headers: dict[str, str] | None = None) -> tuple[bytes, str]:
        """The body, and where it came from after any redirects."""
        with self.get(url, headers) as answer:
            body = bytearray()
            for chunk in answer.iter_bytes():
                body += chunk
                if len(body) > MOST_BYTES:
                    raise Trouble(f"it sends over {MOST_BYTES // 1_000_000} MB in one piece")
            return bytes(body), str(answer.url)

    def _answer(self, url: str, headers: dict[str, str] | None) -> httpx.Response:
        """The login goes only to the camera itself, and not to another server that its playlist names."""

        def ask() -> httpx.Response:
            request = self._client.build_request("GET", url, headers=headers)
            return self._client.send(request, stream=True, auth=self._auth if is_own else None)

        is_own = _origin(url) == _origin(self.url)
        answer = ask()
        for attempt in range(len(self._logins) * is_own):
            if answer.status_code == 401:
                answer.close()
                self._reception.login = (self._reception.login + bool(attempt)) % len(self._logins)
                login = self._logins[self._reception.login]
                is_digest = "digest " in answer.headers.get("www-authenticate", "").lower()
                self._auth = httpx.DigestAuth(*login) if is_digest else httpx.BasicAuth(*login)
                answer = ask()
        return answer


def _origin(url: str) -> tuple[str, str, int | None]:
    parts = httpx.URL(url)
    return parts.scheme, parts.host, parts.port


@contextmanager
def _plainly() -> Iterator[None]:
    """Never an error's own text, which may repeat the URL."""
    try:
        yield
    except httpx.TimeoutException:
        raise Trouble(SILENT) from None
    except (httpx.ReadError, httpx.RemoteProtocolError):
        raise Trouble(f"{CLOSED}, or sent something other than HTTP") from None
    except (httpx.HTTPError, httpx.InvalidURL, OSError, UnicodeError) as error:
        cause: BaseException | None = error
        while cause and not isinstance(cause, OSError):
            cause = cause.__cause__ or cause.__context__
        if isinstance(cause, ssl.SSLError):
            raise Trouble("its certificate is not trusted, or it has no HTTPS; see SSL_CERT_FILE") from None
        if isinstance(cause, OSError) and cause.errno:
            raise Trouble(os.strerror(cause.errno).lower() if cause.errno > 0 else "its name is not known") from None
        raise Trouble(f"it cannot be read ({type(error).__name__})") from None
