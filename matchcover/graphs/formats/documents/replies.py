"""The replies of web APIs: a list of records in an envelope, which may be one page of several."""

import re
from typing import Any, NamedTuple

from matchcover.base.text import counted, quoted
from matchcover.graphs.formats.documents.json_text import key_of
from matchcover.graphs.formats.draft import Draft
from matchcover.graphs.formats.names import is_count
from matchcover.graphs.formats.tables.cells import heading

_CONTENT = re.compile("results?|data|items|value|records|rows|response|content|bindings")
_EDGES = ("edges", "links")
_NEXT = re.compile(
    "(odata)?next(page)?(link|url|uri|token|cursor|offset)?|nextrecordsurl|has(next(page)?|more)"
)
_TOTAL = re.compile("(odata|total)?count|total(results|items|records|elements|size|entries)?")
_PAGES = re.compile("(total|num)?pages|pagecount|lastpage")
_ABOUT = re.compile(
    "meta(data)?|links|pag(e|ing|ination|eable)|(page|result)info|responsemetadata|errors|messages"
    "|warnings|extensions|included|jsonapi|schema|head|status|sort|prev(ious)?|odatacontext"
    f"|{_NEXT.pattern}|{_TOTAL.pattern}|{_PAGES.pattern}"
)


class Reply(NamedTuple):
    path: list[str]  # The keys that lead to `content`.
    content: Any
    about: dict[str, Any]  # What the envelopes say, such as 'count' and 'next'.
    holder: dict[str, Any]  # The innermost envelope.
    pages: int = 1

    @property
    def document(self) -> Any:
        """The content as a document. Node-link data keeps what stands beside its edges."""
        content = self.content
        if _are_records(content) and all(
            {"node"} <= x.keys() <= {"node", "cursor"} for x in content
        ):
            return [each["node"] for each in content]  # GraphQL calls any list 'edges'.
        is_body = self.path[-1].lower() in _EDGES
        return self.holder | {self.path[-1]: content} if is_body else content

    def check_whole(self, draft: Draft) -> None:
        held = len(self.content) if _are_records(self.content) else 0
        for key, value in self.about.items():
            if not value or value in ("false", "0"):
                continue
            count = int(value) if isinstance(value, str) and is_count(value) else 0
            if _TOTAL.fullmatch(heading(key)) and 0 < held < count:
                cause = f"it has {counted(held, 'record')}, but {quoted(key)} is {count:,}"
            elif _PAGES.fullmatch(heading(key)) and self.pages < count:
                cause = f"{quoted(key)} is {count:,}"
            elif _NEXT.fullmatch(heading(key)) or key == "errors":
                cause = f"{quoted(key)} is set"
            else:
                continue
            draft.warn(
                f"{cause}, so {quoted(self.path[-1])} may be one page of several and the graph "
                "only a part; fetch every page, and put them in one file one after another"
            )
            return


def opened(document: Any, anyhow: bool = False) -> Reply | None:
    """What an envelope holds, or several pages do. With `anyhow`, its key may be any."""
    if not _are_records(document):
        return _page(document, anyhow)
    first = _page(document[0], anyhow=False)
    if not first or not _are_records(first.content):
        return None
    # A record may hold a list of records too, but not only that and what an envelope says.
    is_bare = all(_ABOUT.fullmatch(heading(key)) for key in document[0] if key != first.path[0])
    goes_on = any(_NEXT.fullmatch(heading(key)) for key in first.about)
    if not goes_on and not (is_bare and (first.about or _CONTENT.fullmatch(first.path[0]))):
        return None
    records: list[Any] = []
    about: dict[str, Any] = {}
    for page in (_page(each, anyhow=False) for each in document):
        if not page or page.path != first.path or not isinstance(page.content, list):
            return None
        records += page.content
        about = {k: x for k, x in about.items() if not _NEXT.fullmatch(heading(k))} | page.about
    return first._replace(content=records, about=about, pages=len(document))


def _page(document: Any, anyhow: bool) -> Reply | None:
    reply = Reply([], document, {}, {})
    while isinstance(holder := reply.content, dict):
        key = _content_key(holder, anyhow or (bool(reply.path) and len(holder) == 1))
        if key is None:
            break
        about = {name: value for name, value in holder.items() if name != key}
        for inner in list(about.values()):  # As in {"meta": {"pagination": {"total": 9}}}.
            for each in (inner, *inner.values()) if isinstance(inner, dict) else ():
                about |= each if isinstance(each, dict) else {}
        reply, anyhow = Reply([*reply.path, key], holder[key], reply.about | about, holder), False
    return reply if reply.path else None


def _content_key(holder: dict[str, Any], anyhow: bool) -> str | None:
    """The key of the one list or object that isn't about the reply."""
    keys = [k for k, x in holder.items() if isinstance(x, list | dict) and not _is_about(k, x)]
    keys = [key for key in keys if holder[key]] or keys if anyhow else keys
    if len(keys) != 1 or (key_of(holder, "nodes", "vertices") in keys and key_of(holder, *_EDGES)):
        return None
    key, content = keys[0], holder[keys[0]]
    if anyhow or _are_records(content):
        return key
    # A vertex may be called 'data', but then others are its neighbours.
    is_vertex = any(isinstance(name, str) and name in holder and name != key for name in content)
    paged = any(heading(name) == "pageinfo" for name in holder)
    return key if paged or (_CONTENT.fullmatch(heading(key)) and not is_vertex) else None


def _is_about(key: str, value: list[Any] | dict[str, Any]) -> bool:
    if not _ABOUT.fullmatch(heading(key)):
        return False
    if key.lower() != "links":
        return isinstance(value, dict) or not value or _are_records(value)
    if isinstance(value, dict):
        return any(heading(name) in ("self", "first") or _NEXT.fullmatch(name) for name in value)
    return _are_records(value) and {"rel", "href"} <= value[0].keys()


def _are_records(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(x, dict) for x in value)
