import asyncio


async def until(condition, what="the condition", timeout=60):
    """The first true result of `condition()`."""
    deadline = asyncio.get_running_loop().time() + timeout
    while not (result := condition()):
        assert asyncio.get_running_loop().time() < deadline, f"timed out waiting for {what}"
        await asyncio.sleep(0.01)
    return result
