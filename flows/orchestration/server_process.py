"""A Prefect server on 127.0.0.1 that lives only as long as the process that started it.

It prints its port once it is ready, and stops when its standard input closes, which happens
however its parent ends.
"""

import asyncio
import gc
import os
import socket
import sys
import threading
import time

_SECONDS_TO_STOP = 10

_database_open = threading.Event()


def serve(port: int, *, lasting: bool) -> None:
    listener = socket.create_server(("127.0.0.1", port))
    port = listener.getsockname()[1]
    os.environ["PREFECT_UI_API_URL"] = f"http://127.0.0.1:{port}/api"
    # By default, any web page in the operator's browser could call the API.
    os.environ.setdefault("PREFECT_SERVER_CORS_ALLOWED_ORIGINS", f"http://127.0.0.1:{port}")
    os.environ["PREFECT_API_BLOCKS_REGISTER_ON_START"] = "false"  # slow, and we use no blocks
    orphaned = threading.Event()
    threading.Thread(target=_watch_parent, args=(orphaned,), daemon=True).start()
    asyncio.run(_run(listener, orphaned, lasting=lasting))
    os._exit(0)  # the database is closed; the interpreter would take seconds more


def _watch_parent(orphaned: threading.Event) -> None:
    os.read(sys.stdin.fileno(), 1)
    orphaned.set()
    time.sleep(_SECONDS_TO_STOP if _database_open.is_set() else 0)
    os._exit(1)


async def _run(listener: socket.socket, orphaned: threading.Event, *, lasting: bool) -> None:
    gc.disable()  # all that is imported stays, so collections would only take time
    import uvicorn
    from filelock import FileLock
    from prefect.server.api.server import create_app
    from prefect.settings import get_current_settings

    app = create_app(ephemeral=not lasting, final=True)
    gc.freeze()
    gc.enable()
    server = uvicorn.Server(uvicorn.Config(app, log_level="error", lifespan="on"))
    home = get_current_settings().home
    home.mkdir(parents=True, exist_ok=True)
    with FileLock(home / "migratrix-start.lock"):  # two servers must not migrate one database
        _database_open.set()
        running = asyncio.create_task(server.serve([listener]))
        while not (server.started or running.done()):
            await asyncio.sleep(0.05)
    if server.started:
        print(listener.getsockname()[1], flush=True)
    while not running.done():
        server.should_exit |= orphaned.is_set()
        await asyncio.sleep(0.05)
    await running


if __name__ == "__main__":
    serve(int(sys.argv[1]), lasting="--lasting" in sys.argv)
