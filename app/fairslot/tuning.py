"""What the server and the command line both set for their process."""

import gc


def collect_garbage_less_often() -> None:
    """A large file or request makes many short-lived objects, which Python's defaults would scan again and again."""
    gc.freeze()
    gc.set_threshold(50_000, 20, 20)
