"""Serves the page's files. Under `static/VERSION/` a browser may keep them for good."""

import asyncio
import zlib
from pathlib import Path

from aiohttp import web

from daqd.web.assets import CONTENT_TYPES, served_files
from daqd.web.compression import takes_gzip

_BLOCK = 1 << 16


class Files:
    def __init__(self, more: dict[str, Path] | None = None) -> None:
        self._paths = served_files() | (more or {})
        stats = [(name, path.stat()) for name, path in sorted(self._paths.items())]
        identity = repr([(name, stat.st_mtime_ns, stat.st_size) for name, stat in stats])
        self._version = f"{zlib.crc32(identity.encode()):08x}"

    def routes(self, prefix: str = "", index: str = "index.html") -> list[web.RouteDef]:
        """The page `index` at `prefix`/, and the files beside it."""

        async def page(_: web.Request) -> web.StreamResponse:
            text = await asyncio.to_thread(self._paths[index].read_text, "utf-8")
            return web.Response(
                text=text.replace('"static/', f'"static/{self._version}/'),
                content_type="text/html",
                headers={"Cache-Control": "no-cache"},
            )

        return [
            web.get(f"{prefix}/", page),
            web.get(f"{prefix}/static/{{name}}", self._file),
            web.get(f"{prefix}/static/{{version}}/{{name}}", self._file),
        ]

    async def _file(self, request: web.Request) -> web.StreamResponse:
        if not (path := self._paths.get(request.match_info["name"])):
            raise web.HTTPNotFound
        lasting = request.match_info.get("version") == self._version
        headers = {
            "Content-Type": CONTENT_TYPES[path.suffix],
            "Cache-Control": "private, max-age=31536000, immutable" if lasting else "no-cache",
            "Vary": "Accept-Encoding",
        }
        if not takes_gzip(request) or request.method == "HEAD":
            return web.FileResponse(path, headers=headers)
        headers["ETag"] = f'"{self._version}-gz"'
        if request.headers.get("If-None-Match") == headers["ETag"]:
            return web.Response(status=304, headers=headers)
        # Block by block and in a thread: plotly.js would hold up the event loop, or else take memory.
        response = web.StreamResponse(headers=headers | {"Content-Encoding": "gzip"})
        packer = zlib.compressobj(wbits=31)
        with path.open("rb") as file:
            await response.prepare(request)
            while block := await asyncio.to_thread(file.read, _BLOCK):
                if packed := await asyncio.to_thread(packer.compress, block):
                    await response.write(packed)
        await response.write_eof(packer.flush())
        return response
