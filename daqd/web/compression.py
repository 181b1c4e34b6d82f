"""Answers are gzipped for those who take it: a station's link may be paid by the megabyte."""

import re

from aiohttp import web

_WORTH_IT = 300


def takes_gzip(request: web.Request) -> bool:
    return bool(
        re.search(r"\bgzip\b(?!\s*;\s*q=0(\.0*)?\s*(,|$))", request.headers.get("Accept-Encoding", ""))
    )


def compress(request: web.Request, response: web.StreamResponse) -> None:
    """Before the response is prepared."""
    if takes_gzip(request) and (response.content_length is None or response.content_length >= _WORTH_IT):
        response.enable_compression(web.ContentCoding.gzip)
