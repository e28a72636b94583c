"""Who watches a link when an end *stands aside*, because it is drained, stopping or forbidden.

this end      the other is not aside   is drained        is stopping or forbidden
not aside     the rules decide         this end covers   this end covers
drained       the other covers         the rules decide  this end covers
stopping or   the other covers         the other covers  neither takes it over
forbidden

An end covers a link by a self-loop, and both leave the link out of the rules. That is just what
`run --forbid` does. A neighbour that reads only the short form can't be told any of this. So that
link stays in the rules, where the end that stands aside is too heavy to be chosen.
"""

from matchcover.agents.links.link import SILENT, Link
from matchcover.agents.messages import Aside, reads_long_form
from matchcover.agents.profile import NUMBER_BITS

WEIGHT = (1 << NUMBER_BITS) - 1
FIRM = ("stopping", "forbidden")  # These cover no link for another. A drained agent does.


def is_left_to_the_rules(link: Link, own: Aside) -> bool:
    return not reads_long_form(link.incarnation) or (link.aside == own and own not in FIRM)


def is_left_to_this_end(link: Link, own: Aside) -> bool:
    return link.state == SILENT or link.aside not in ("", own)


def obstacle(link: Link, own: Aside) -> str:
    """Why the other end won't take the link over, as in 'is silent', or '' if it should."""
    if link.state == SILENT:
        return "is silent"
    if link.aside in FIRM or link.aside == own != "":
        return f"is {link.aside}"
    return "has a failing monitor" if link.failing else ""
