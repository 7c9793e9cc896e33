"""Worker processes on this machine."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from queue import LifoQueue
from typing import Any

from eigencal.core.worker import Worker


class LocalPool(ThreadPoolExecutor):
    """Each thread hands its task to an idle process, and tries once more if that dies."""

    def __init__(self, workers: int) -> None:
        super().__init__(workers)
        self._workers = [Worker() for _ in range(workers)]
        self._idle = LifoQueue[Worker]()
        for worker in self._workers:
            self._idle.put(worker)

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        return super().submit(self._call, function, *args, **kwargs)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Abandons the tasks that are unfinished."""
        for worker in self._workers:
            worker.kill()
        super().shutdown(cancel_futures=True)
        for worker in self._workers:
            worker.close()

    def _call(self, /, *args: Any, **kwargs: Any) -> Any:
        worker = self._idle.get()
        try:
            with suppress(ChildProcessError):
                return worker.call(*args, **kwargs)
            return worker.call(*args, **kwargs)
        except ChildProcessError as death:
            advice = "If memory ran out, use fewer workers."
            raise ChildProcessError(f"On the second try too, {death}. {advice}") from None
        finally:
            self._idle.put(worker)
