# Build from the root of the checkout: docker build -f deploy/Dockerfile .
# The full image has the compiler.
FROM python:3.11 AS build
WORKDIR /src
COPY pyproject.toml README.md ./
COPY scripts/build_hook.py scripts/
COPY libs libs
COPY services services
RUN python -m venv /opt/indexledger && /opt/indexledger/bin/pip install --no-cache-dir .

FROM python:3.11-slim
RUN useradd --uid 10001 --user-group --no-create-home --shell /usr/sbin/nologin indexledger \
    && install -d -o indexledger -g indexledger /var/lib/indexledger
COPY --from=build /opt/indexledger /opt/indexledger
ENV PATH=/opt/indexledger/bin:$PATH INDEXLEDGER_HOME=/var/lib/indexledger
USER 10001:10001
WORKDIR /var/lib/indexledger
ENTRYPOINT ["indexledger"]
CMD ["--help"]
