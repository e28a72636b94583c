"""Passes the queries of `matchcover status` along an agent's links, and the replies back."""

from collections.abc import Mapping

from matchcover.agents.links.link import Link
from matchcover.agents.messages import Query, Reply, Snapshot, encode, reads_long_form
from matchcover.nodes.links.delivery import Connections


class Relay:
    def __init__(self, links: Mapping[str, Link], connections: Connections) -> None:
        self._links, self._connections = links, connections

    def on_query(self, query: Query, route: bytes, own: Snapshot) -> None:
        query = query._replace(asker=query.asker or route)
        if query.at + 1 >= len(query.path):
            self.on_reply(Reply(query, own))
        elif link := self._link(query := query._replace(at=query.at + 1)):
            link.send(self._connections, encode(query, reads_long_form(link.incarnation)))

    def on_reply(self, reply: Reply) -> None:
        query = reply.query
        if query.at <= 0:
            self._connections.send(query.asker, encode(reply, query.long))
        elif link := self._link(query := query._replace(at=query.at - 1)):
            link.send(self._connections, encode(reply._replace(query=query), query.long))

    def _link(self, query: Query) -> Link | None:
        return self._links.get(query.path[query.at]) if 0 <= query.at < len(query.path) else None
