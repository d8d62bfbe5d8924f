# From the repository's root: docker build -f deploy/Dockerfile -t precursor .
FROM python:3.11-slim-bookworm AS build
WORKDIR /src
# The dependencies have a layer of their own, which outlasts a change to the code.
COPY requirements/run.lock requirements/run.lock
RUN python -m venv /opt/precursor \
    && /opt/precursor/bin/pip install --no-cache-dir --require-hashes --requirement requirements/run.lock
COPY pyproject.toml README.md LICENSE ./
COPY monitor monitor
COPY stream_sources stream_sources
RUN /opt/precursor/bin/pip install --no-cache-dir --no-deps .

FROM python:3.11-slim-bookworm
# A new named volume takes its owner from the folder that it is mounted on.
RUN useradd --uid 10001 --user-group --no-log-init --no-create-home --shell /usr/sbin/nologin precursor \
    && install -d -o 10001 -g 10001 /var/lib/precursor /data
COPY --from=build /opt/precursor /opt/precursor
ENV PATH=/opt/precursor/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    MPLCONFIGDIR=/tmp/matplotlib \
    XDG_CACHE_HOME=/tmp/cache \
    PRECURSOR_LISTEN=0.0.0.0:16596 \
    PRECURSOR_STATE=/var/lib/precursor
# A number, so that Kubernetes can see that it is not root.
USER 10001:10001
WORKDIR /data
EXPOSE 16596
# http.client, since urllib would send the request to a proxy that the environment names.
HEALTHCHECK --interval=30s --timeout=10s --start-period=5m \
    CMD ["python", "-c", "import http.client, os; c = http.client.HTTPConnection('127.0.0.1', int(os.environ['PRECURSOR_LISTEN'].split(':')[-1]), timeout=8); c.request('GET', '/-/healthy'); raise SystemExit(c.getresponse().status != 200)"]
ENTRYPOINT ["precursor"]
CMD ["demo"]
