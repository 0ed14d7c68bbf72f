# From the repository's root:
#   docker build -f k8s/Dockerfile -t cecdpop:0.1.0 .
# k8s/image builds the same image with no Docker daemon; its tests keep the two alike.
FROM --platform=$BUILDPLATFORM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG TARGETARCH
RUN CGO_ENABLED=0 GOOS=linux GOARCH=$TARGETARCH go build -trimpath -ldflags=-s -o /cecdpop ./cmd/cecdpop

FROM scratch
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/ca-certificates.crt
COPY --from=build /cecdpop /usr/local/bin/cecdpop
ENV PATH=/usr/local/bin
USER 65532:65532
ENTRYPOINT ["/usr/local/bin/cecdpop"]
