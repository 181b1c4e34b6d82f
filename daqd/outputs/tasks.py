"""Runs endless jobs side by side."""

import asyncio
from collections.abc import Awaitable


async def run_until_one_ends(*jobs: Awaitable[None]) -> None:
    """When one ends or fails, the others are cancelled.

    Before Python 3.13 a TaskGroup whose child failed leaves its own task marked as being cancelled, and an
    output has to live on.
    """
    tasks = [asyncio.ensure_future(job) for job in jobs]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
    done.pop().result()
