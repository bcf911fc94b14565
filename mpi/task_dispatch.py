"""Lets one leader deal tasks to helpers as they come free, and work on tasks itself in between.

The leader has no thread for dealing: its work calls `attend()` a few times a second. So that nobody waits for that,
each helper holds one task in reserve, except near the end, where a reserve would spoil the balance.
"""

import os
import pickle
import traceback
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable
from enum import Enum, auto
from typing import Any, Generic, Protocol, TypeVar

from ibm.mpi.signals import request

T = TypeVar("T")
Task = TypeVar("Task", contravariant=True)
Outcome = TypeVar("Outcome", covariant=True)
Attend = Callable[[], bool]
PAUSE = 0.1  # seconds that an idle process waits for a message before it looks at its signals


class TaskPerformer(Protocol[Task, Outcome]):
    """Performs tasks. It must be picklable, like its tasks, since each helper gets a copy."""

    def perform(self, task: Task, attend: Attend) -> Outcome:
        """Calls `attend` a few times a second, and returns soon after that has said True, which means stop."""

    def close(self) -> None:
        """Releases what a helper's copy holds, after everybody's last task."""


class MessageKind(Enum):
    WORK = auto()  # to a helper
    TASK = auto()
    STOP = auto()
    CLOSE = auto()
    DISMISS = auto()
    OUTCOME = auto()  # from a helper: one of these three for each task
    SKIPPED = auto()
    ERROR = auto()
    CLOSED = auto()
    SIGNAL = auto()
    DIED = auto()


Message = tuple[MessageKind, Any]


def portable(error: BaseException) -> BaseException:
    """Returns the error in a form that another process can raise, with its traceback as a note."""
    trace = "".join(traceback.format_exception(error))
    try:
        copy: BaseException = pickle.loads(pickle.dumps(error))
    except Exception:
        return RuntimeError(trace)
    copy.add_note(f"In process {os.getpid()}:\n{trace}")
    return copy


class Pool(ABC):
    leads = True
    size: int | None = None  # None if the pool grows on request
    on_this_machine = 1  # members, of a fixed pool

    @abstractmethod
    def cores(self) -> int:
        """Returns the cores of each member of a fixed pool, or of the whole of a growing pool."""

    @abstractmethod
    def helpers(self, count: int) -> list[int]: ...

    @abstractmethod
    def send(self, member: int, message: Message) -> None: ...

    @abstractmethod
    def receive(self, wait: float) -> tuple[int, Message] | None: ...

    def lead(self, plan: Callable[[], T], purpose: str = "") -> T:
        """Runs `plan` on the leader, and gives every member its result or error. All must pass the same `purpose`."""
        return plan()

    def distribute(
        self, work: TaskPerformer[Task, T], tasks: Iterable[Task], collect: Callable[[T], None], workers: int
    ) -> list[str]:
        """Performs the tasks, until a signal or an error, and describes each helper that died. A plan calls it."""
        return _Dispatcher(self, work, tasks, collect, workers).finish()


class _Dispatcher(Generic[T]):
    def __init__(
        self, pool: Pool, work: TaskPerformer[Any, T], tasks: Iterable[Any], collect: Callable[[T], None], workers: int
    ) -> None:
        self.pool, self.work, self.collect = pool, work, collect
        self.waiting = deque(tasks)
        helpers = pool.helpers(max(0, min(workers, len(self.waiting)) - 1))
        self.held: dict[int, deque[Any]] = {helper: deque() for helper in helpers}
        self.error: BaseException | None = None
        self.stopping = False
        self.deaths: list[str] = []

    def finish(self) -> list[str]:
        if self.held:
            self._tell_all((MessageKind.WORK, (os.getcwd(), pickle.dumps(self.work))))  # noqa: PTH109
        own = self.waiting.popleft() if self.waiting else None
        for helper in [*self.held, *self.held]:
            self._deal(helper)
        while own is not None or any(self.held.values()):
            if own is not None and not self.stopping:
                try:
                    self.collect(self.work.perform(own, self.attend))
                except BaseException as error:
                    self.error = self.error or error
            self.attend(PAUSE if own is None else 0)
            own = self.waiting.popleft() if self.waiting else None
        self._tell_all((MessageKind.CLOSE, None))
        while self.held:  # until every helper has answered, so that none holds a file or a lock afterwards
            self.attend(PAUSE)
        if self.error:
            raise self.error
        return self.deaths

    def attend(self, wait: float = 0) -> bool:
        while self.held and (delivery := self.pool.receive(wait)):
            wait = 0
            if delivery[0] in self.held:
                self._hear(delivery[0], *delivery[1])
        if (request.signal or self.error) and not self.stopping:
            self.stopping = True
            self._tell_all((MessageKind.STOP, None))
        if self.stopping:
            self.waiting.clear()
        return self.stopping

    def _hear(self, helper: int, kind: MessageKind, content: Any) -> None:
        if kind is MessageKind.SIGNAL:
            request.make(content)
        elif kind is MessageKind.CLOSED:
            del self.held[helper]
        elif kind is MessageKind.DIED:
            # The task in hand may be what killed it, so only the reserve is dealt again.
            self.waiting.extendleft(list(self.held.pop(helper))[1:])
            self.deaths.append(content)
        else:
            self.held[helper].popleft()
            if kind is MessageKind.ERROR:
                self.error = self.error or content
            self._deal(helper)
            if kind is MessageKind.OUTCOME:
                try:
                    self.collect(content)
                except Exception as error:  # must not surface inside the leader's own task
                    self.error = self.error or error

    def _deal(self, helper: int) -> None:
        keep_back = len(self.held) if self.held[helper] else 0
        if len(self.waiting) > keep_back and not (request.signal or self.error):
            self.held[helper].append(self.waiting.popleft())
            self.pool.send(helper, (MessageKind.TASK, self.held[helper][-1]))

    def _tell_all(self, message: Message) -> None:
        for helper in self.held:
            self.pool.send(helper, message)


class Helper:
    """Performs the tasks that arrive from the leader, until it is dismissed."""

    def __init__(self, receive: Callable[[float], tuple[int, Message] | None], send: Callable[[Message], None]) -> None:
        self.receive, self.send = receive, send
        self.tasks: deque[Any] = deque()
        self.pickled_work = ("", b"")
        self.work: TaskPerformer[Any, Any] | None = None
        self.stopping = self.dismissed = False

    def serve(self) -> None:
        while not self.dismissed:
            self.attend(0 if self.tasks else PAUSE)
            if self.tasks:
                self.send(self._perform(self.tasks.popleft()))
        self._close()

    def attend(self, wait: float = 0) -> bool:
        while not self.dismissed and (delivery := self.receive(wait)):
            wait = 0
            kind, content = delivery[1]
            if kind is MessageKind.WORK:
                self.pickled_work, self.stopping, request.signal = content, False, 0
            elif kind is MessageKind.TASK:
                self.tasks.append(content)
            elif kind is MessageKind.CLOSE:
                self._close()
                self.send((MessageKind.CLOSED, None))
            else:
                self.stopping, self.dismissed = True, kind is MessageKind.DISMISS
        if request.signal and not self.stopping:
            self.stopping = True
            self.send((MessageKind.SIGNAL, request.signal))
        return self.stopping

    def _perform(self, task: Any) -> Message:
        if self.stopping:
            return MessageKind.SKIPPED, None
        try:
            if self.work is None:
                folder, pickled = self.pickled_work
                os.chdir(folder)
                self.work = pickle.loads(pickled)
            return MessageKind.OUTCOME, self.work.perform(task, self.attend)
        except BaseException as error:
            return MessageKind.ERROR, portable(error)

    def _close(self) -> None:
        if self.work is not None:
            self.work.close()
            self.work = None
