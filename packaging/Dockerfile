# The image that `ospf-ns export --to containerlab` names for our routers and for BIRD.
# From the repository's root: docker build -t ospf-ns:latest -f packaging/Dockerfile .

FROM rust:1.95-trixie AS build
WORKDIR /source
COPY . .
RUN cargo install --locked --path . --root /installed

FROM debian:trixie-slim
RUN apt-get update \
    && apt-get install -y --no-install-recommends bird2 iproute2 iputils-ping \
    && rm -rf /var/lib/apt/lists/* \
    && mkdir -p /etc/ospf-ns /run/bird
COPY --from=build /installed/bin/ospf-ns /usr/local/bin/ospf-ns
CMD ["ospf-ns", "router", "/etc/ospf-ns/router.yaml"]
