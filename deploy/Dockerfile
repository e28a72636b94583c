# One image for the coordinator and the nodes. From the root of a checkout:
#
#     docker build --file deploy/Dockerfile --tag matchcover .
#
# The base needs sh, chmod, mkdir, and Python 3.11 or later with pip.
ARG BASE_IMAGE=python:3.13-slim

FROM ${BASE_IMAGE} AS dependencies
ARG REQUIREMENTS=requirements.txt
# The brackets make the folder optional. If it holds wheels, no package index is asked.
COPY deploy/requirements*.txt wheelhous[e] /wheelhouse/
RUN set -- /wheelhouse/*.whl; \
    if [ -e "$1" ]; then export PIP_NO_INDEX=1 PIP_FIND_LINKS=/wheelhouse; fi; \
    python -m pip install --no-cache-dir --disable-pip-version-check --only-binary :all: \
        --target /opt/python --requirement "/wheelhouse/${REQUIREMENTS}"

FROM ${BASE_IMAGE}
ARG BASE_IMAGE
LABEL org.opencontainers.image.base.name=${BASE_IMAGE}
ENV PYTHONPATH=/opt/python PYTHONUNBUFFERED=1 NUMBA_CACHE_DIR=/tmp/numba
COPY --from=dependencies /opt/python /opt/python
RUN echo 'matchcover:x:10001:10001::/tmp:/bin/sh' >> /etc/passwd \
    && echo 'matchcover:x:10001:' >> /etc/group \
    && printf '#!/usr/bin/env python\nfrom matchcover.cli import main\nmain()\n' \
        > /usr/local/bin/matchcover \
    && chmod 755 /usr/local/bin/matchcover

COPY matchcover /opt/python/matchcover
COPY nodes /opt/python/matchcover/nodes
COPY coordinator /opt/python/matchcover/coordinator
COPY deploy /opt/python/matchcover/deploy
# The official images hold no bytecode, and the user below can't write any. A trial run compiles
# just the modules that are needed, once, where otherwise every node would.
RUN python -m compileall -q /opt/python/matchcover \
    && python -m matchcover.nodes --help > /dev/null \
    && matchcover run --workers=1 --quiet --report=/dev/null > /dev/null \
    && chmod -R a+rX /opt/python/matchcover

USER 10001:10001
CMD ["matchcover", "--help"]
