"""What the server refuses: requests meant for another site, and those too large or too deep to be read."""

import ipaddress
import json
import re
import socket
from http import HTTPStatus

from flask import Flask, Response, jsonify, request
from werkzeug.serving import WSGIRequestHandler

from taxdb.errors import InputError

LARGEST_BODY = 256_000
TOO_LARGE = "The request is too large. Shorten the reform."
TOO_DEEP = "The request is nested too deeply. Simplify it."
_KEPT_AT_EACH_END = 500
_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([\w.-]+?)\.?)(?::\d+)?")


def guard(app: Flask, listens_on: str) -> None:
    """A web site can point its own name at this machine, and its scripts could then use the pages.

    Such a request carries that site's name, so only this machine's own are answered.
    """
    is_private = _is_loopback(listens_on)
    names = {listens_on.lower()}
    if not is_private:
        names |= {socket.gethostname().lower(), socket.getfqdn().lower()}

    def check_host() -> None:
        match = _HOST.fullmatch(request.headers.get("Host", "localhost").lower())
        host = (match[1] or match[2]) if match else ""
        # An address, unlike a name, cannot be another site's.
        if not (host and (host in names or _is_loopback(host) or (not is_private and _is_address(host)))):
            raise InputError(
                "This server does not answer to that host name. Use the address that dynsim serve printed."
            )

    app.before_request(check_host)
    app.config["MAX_CONTENT_LENGTH"] = LARGEST_BODY
    app.register_error_handler(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, lambda _: refusal(TOO_LARGE))
    app.register_error_handler(RecursionError, lambda _: refusal(TOO_DEEP))


class RequestHandler(WSGIRequestHandler):
    """An address or a header that is too long never reaches the routes, and is refused here as they would."""

    def send_error(self, code: int, message: str | None = None, explain: str | None = None) -> None:
        if code not in (HTTPStatus.REQUEST_URI_TOO_LONG, HTTPStatus.REQUEST_HEADER_FIELDS_TOO_LARGE):
            super().send_error(code, message, explain)
            return
        self.error_content_type = "application/json"
        self.error_message_format = json.dumps({"error": TOO_LARGE})
        super().send_error(HTTPStatus.BAD_REQUEST)


def refusal(message: str) -> tuple[Response, int]:
    """A message may quote what was sent. If that is long, its middle is left out."""
    if len(message) > 2 * _KEPT_AT_EACH_END:
        message = f"{message[:_KEPT_AT_EACH_END]} ... {message[-_KEPT_AT_EACH_END:]}"
    return jsonify(error=message), HTTPStatus.BAD_REQUEST


def _is_address(host: str) -> bool:
    try:
        ipaddress.ip_address(host)
    except ValueError:
        return False
    return True


def _is_loopback(host: str) -> bool:
    return host == "localhost" or (_is_address(host) and ipaddress.ip_address(host).is_loopback)
