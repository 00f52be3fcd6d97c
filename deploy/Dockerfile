# From the repository's root: docker build -f deploy/Dockerfile -t batten .
ARG BASE=docker.io/library/debian:13-slim

FROM ${BASE} AS build
WORKDIR /src
COPY deploy/install-packages deploy/
RUN deploy/install-packages build cad laszip viewer package
COPY . .
RUN deploy/build-deb

FROM ${BASE}
# Further Debian packages, such as a GPU's OpenCL driver.
ARG DRIVERS=""
COPY --from=build /src/build/batten_*.deb /tmp/
RUN apt-get update \
  && apt-get install -y --no-install-recommends passwd \
  && useradd --uid 10001 --user-group --no-create-home --shell /usr/sbin/nologin batten \
  && apt-get install -y --no-install-recommends /tmp/batten_*.deb ca-certificates curl liblaszip8 \
    ${DRIVERS} \
  && rm -rf /var/lib/apt/lists/* /tmp/batten_*.deb \
  && install -d -o batten -g batten /data /var/cache/batten \
  && echo libnvidia-opencl.so.1 >/etc/OpenCL/vendors/nvidia.icd
USER 10001:10001
# NVIDIA's container runtime reads the last, and mounts the library that is named above.
ENV BATTEN_DATA=/data BATTEN_GRPC=0.0.0.0:50051 BATTEN_HTTP=0.0.0.0:8080 \
  XDG_CACHE_HOME=/var/cache/batten NVIDIA_DRIVER_CAPABILITIES=compute
RUN batten-server warm-up
VOLUME /data
EXPOSE 50051 8080
HEALTHCHECK --interval=10s --timeout=5s --start-period=60s \
  CMD curl -fsk "http${BATTEN_TLS_CERT:+s}://127.0.0.1:${BATTEN_HTTP##*:}/readyz"
ENTRYPOINT ["batten-server"]
