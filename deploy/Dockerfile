# One image for the coordinator and the nodes. From the root of a checkout:
#
#     docker build --file deploy/Dockerfile --tag matchcover .
#
# The base needs sh, env, chmod, and Python 3.11 or later with pip.
ARG BASE_IMAGE=python:3.13-slim

FROM ${BASE_IMAGE} AS dependencies
# The brackets make the folder optional. If it holds wheels, no package index is asked.
COPY deploy/requirements*.txt wheelhous[e] /wheelhouse/
ARG REQUIREMENTS=requirements.txt
RUN set -- /wheelhouse/*.whl; \
    if [ -e "$1" ]; then export PIP_NO_INDEX=1 PIP_FIND_LINKS=/wheelhouse; fi; \
    python -m pip install --no-cache-dir --no-compile --disable-pip-version-check \
        --only-binary :all: --target /opt/python --requirement "/wheelhouse/${REQUIREMENTS}"

FROM ${BASE_IMAGE}
ENV PYTHONPATH=/opt/python PYTHONUNBUFFERED=1 MATCHCOVER_CACHE_DIR=/var/cache/matchcover
CMD ["matchcover", "--help"]
COPY --from=dependencies /opt/python /opt/python
COPY matchcover /opt/python/matchcover
COPY nodes /opt/python/matchcover/nodes
COPY coordinator /opt/python/matchcover/coordinator
COPY deploy /opt/python/matchcover/deploy
# The official images hold no bytecode, and the user below can't write any. Trial runs compile what
# every node would otherwise compile for itself: the modules that it needs (idna, to look names up)
# and, with the extra `fast`, the machine code. Any user may add a plug-in's code to that cache.
RUN echo 'matchcover:x:10001:10001::/tmp:/bin/sh' >> /etc/passwd \
    && echo 'matchcover:x:10001:' >> /etc/group \
    && printf '#!/usr/bin/env python\nfrom matchcover.cli import main\nmain()\n' \
        > /usr/local/bin/matchcover \
    && chmod 755 /usr/local/bin/matchcover \
    && python -m compileall -q /opt/python/matchcover \
    && python -m matchcover.nodes --help > /dev/null \
    && python -c 'import encodings.idna, matchcover.deploy.as_owner' \
    && matchcover run --workers=1 --quiet --report=/dev/null > /dev/null \
    && matchcover warm --quiet \
    && if [ -d "${MATCHCOVER_CACHE_DIR}" ]; then chmod 1777 "${MATCHCOVER_CACHE_DIR}"; fi \
    && chmod -R a+rX /opt/python/matchcover
USER 10001:10001
