import mmap
from collections import deque

from ibm.engine import page_allocation


def test_spare_pages_may_be_pushed_out_while_they_are_being_taken(monkeypatch):
    class Collected(deque):
        def remove(self, pages):
            self.append(mmap.mmap(-1, 16))  # as the garbage collector may, at any moment
            super().remove(pages)

    monkeypatch.setattr(page_allocation, "_spare", Collected([mmap.mmap(-1, 8)], maxlen=1))
    assert page_allocation.reserve(8, "u1").tolist() == [0] * 8
