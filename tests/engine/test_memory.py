import mmap
from collections import deque

from ibm.engine import memory


def test_spare_pages_may_be_pushed_out_while_they_are_being_taken(monkeypatch):
    class Collected(deque):
        def remove(self, pages):
            self.append(mmap.mmap(-1, 16))  # as the garbage collector may, at any moment
            super().remove(pages)

    monkeypatch.setattr(memory, "_spare", Collected([mmap.mmap(-1, 8)], maxlen=1))
    assert memory.reserve(8, "u1").tolist() == [0] * 8
