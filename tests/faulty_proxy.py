"""A proxy that harms the HTTP requests that a test chooses, on their way to a real server."""

import asyncio
import contextlib
import ctypes
import re
import threading
from collections import Counter
from pathlib import Path
from urllib.parse import unquote_plus

BUSY = "busy"  # It answers 429 itself.
DOWN = "down"  # It hangs up at once.
STALL = "stall"  # It never answers.
UNANSWERED = "unanswered"  # The server gets the request, and its answer is lost.
CUT = "cut"  # The stream breaks after a few kilobytes either way, or after a second.
FROZEN = "frozen"  # The stream begins, and then nothing more comes.

_CUT_BYTES = 4000
_TOO_MANY = b"HTTP/1.1 429 Too Many Requests\r\nRetry-After: 1\r\nContent-Length: 0\r\n"


class FaultyProxy:
    """`choose(request)` gives the fault, or None, for a line such as 'GET /path?query'.

    `listen(on_connection)` and `dial()` are asyncio's, and run in the network `namespace`.
    """

    def __init__(self, choose, listen, dial, namespace=None):
        self.choose, self.requests, self.faults = choose, [], Counter()
        self._dial, self._loop = dial, asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._run, args=[namespace], daemon=True)
        self._thread.start()
        self._server = self._call(listen(self._serve))
        self.address = self._server.sockets[0].getsockname()

    def close(self):
        async def end():
            self._server.close()
            others = asyncio.all_tasks() - {asyncio.current_task()}
            for task in others:
                task.cancel()
            await asyncio.gather(*others, return_exceptions=True)

        self._call(end())
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def saw(self, pattern):
        return any(re.search(pattern, request) for request in self.requests[:])

    def _call(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self._loop).result(60)

    def _run(self, namespace):
        if namespace:
            with Path(namespace).open() as file:
                assert ctypes.CDLL(None).setns(file.fileno(), 0) == 0  # For this thread alone.
        self._loop.run_forever()

    async def _serve(self, reader, writer):
        with contextlib.ExitStack() as stack:
            stack.enter_context(contextlib.suppress(OSError, EOFError, asyncio.CancelledError))
            stack.callback(writer.transport.abort)
            head = await reader.readuntil(b"\r\n\r\n")
            self.requests.append(request := unquote_plus(head.split(b" HTTP/")[0].decode()))
            self.faults[fault := self.choose(request)] += 1
            if fault == BUSY:
                writer.write(_TOO_MANY + b"Connection: close\r\n\r\n")
            if fault in (BUSY, STALL):
                await reader.read()
            if fault in (BUSY, STALL, DOWN):
                return
            answers, server = await self._dial()
            stack.callback(server.transport.abort)
            if not re.search(b"(?i)\r\nconnection: upgrade", head):  # So that each is seen.
                head = re.sub(b"(?i)\r\nconnection: [^\r]*", b"", head[:-2])
                head += b"Connection: close\r\n\r\n"
            server.write(head)
            sending = asyncio.create_task(_pump(reader, server, fault == CUT))
            stack.callback(sending.cancel)
            answer = await answers.readuntil(b"\r\n\r\n")
            if fault == UNANSWERED:
                return
            writer.write(answer)
            if fault == FROZEN:
                await sending
                return
            receiving = asyncio.create_task(_pump(answers, writer, fault == CUT))
            stack.callback(receiving.cancel)
            seconds = 1 if fault == CUT else None
            await asyncio.wait([sending, receiving], timeout=seconds, return_when="FIRST_COMPLETED")
            if fault is None:
                writer.close()
                await writer.wait_closed()


async def _pump(reader, writer, is_cut):
    sent = 0
    with contextlib.suppress(OSError):
        while not (is_cut and sent >= _CUT_BYTES) and (data := await reader.read(1 << 12)):
            sent += len(data)
            writer.write(data)
            await writer.drain()


def in_turn(*faults, kind=lambda request: request):
    """Chooses these faults for the first requests of each kind, and then none."""
    seen = Counter()

    def choose(request):
        seen[key := kind(request)] += 1
        return faults[seen[key] - 1] if seen[key] <= len(faults) else None

    return choose
