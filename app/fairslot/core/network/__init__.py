"""A network: live FCAs that share flights, and give each of them one departure time.

- `legs` turns what a carrier says of its flights into `news`, which are facts of one FCA.
- `rotations` says when each leg's aircraft can be there.
- `control` goes down the members in their order of precedence. The first that holds a leg sets its time.
- `guests` makes that leg a guest in the others, and `closures` keeps it out of their closed time.
"""

from .control import Member, settle
from .news import News

__all__ = ["Member", "News", "settle"]
