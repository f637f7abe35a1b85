FROM rust:1.95-slim-bookworm AS build
# These build llama.cpp, for the `local` feature.
RUN apt-get update && apt-get install -y --no-install-recommends cmake g++ libclang-dev make
RUN rustup target add wasm32-unknown-unknown
WORKDIR /natter
COPY . .
RUN --mount=type=cache,target=/usr/local/cargo/registry --mount=type=cache,target=/natter/target \
    cargo build --release --locked --features local && cp target/release/natter /usr/local/bin

FROM debian:bookworm-slim
# Diagrams are laid out by a font's measures.
RUN apt-get update && apt-get install -y --no-install-recommends ca-certificates fonts-dejavu-core \
    && rm -rf /var/lib/apt/lists/* \
    && groupadd --gid 10001 natter && useradd --uid 10001 --gid natter --home-dir /data natter \
    && install -d -o natter -g natter -m 700 /data
COPY --from=build /usr/local/bin/natter /usr/local/bin/
USER 10001:10001
ENV NATTER_ADDR=0.0.0.0:3000 NATTER_DATA_DIR=/data
VOLUME /data
EXPOSE 3000
ENTRYPOINT ["natter"]
CMD ["serve"]
