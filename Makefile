# TAGS=full adds the stock plugins that need cloud, Kubernetes or tracing SDKs.
TAGS ?=
IMAGE ?= waypost
BENCHFLAGS ?=
PROJECT ?= waypost
ARCHES ?= amd64 arm64
# A release has a tag such as v1.2.0. Any other commit gets a version that sorts before all of those.
VERSION ?= $(shell git describe --tags --exact-match 2>/dev/null || \
	TZ=UTC git log -1 --format='0.0.0+git%cd.%h' --date=format-local:%Y%m%d%H%M%S)
COMPOSE = IMAGE='$(IMAGE)' $(shell docker compose version >/dev/null 2>&1 && echo docker compose || echo docker-compose) \
	--project-name '$(PROJECT)' --file build/cluster/compose.yaml
# These keep their dependencies out of go.mod.
MODULES := build/etcd test/cluster test/lego test/portal

# The same settings for every target, so that they share one build cache.
export CGO_ENABLED := 0
export GOFLAGS := $(GOFLAGS) -trimpath

.PHONY: build run test test-peers test-race lint image dist cluster cluster-down bench bench-mirrors clean

build:
	go build -tags '$(TAGS)' -o bin/ ./build/coredns ./cmd/waypost

run: build
	@mkdir -p state
	@test -f state/update.key || bin/waypost keygen update-key --output state/update.key
	bin/coredns -conf Corefile.example

# Needs only Go.
test:
	go test -count=1 ./...
	go -C test/portal test -count=1 ./...
	go -C test/cluster test -count=1 ./...

# Needs root, Docker, Chromium, BIND, Knot and more: see docs/development.md.
test-peers:
	go test -count=1 -timeout 20m -tags peers ./test/peers
	go -C test/lego test -count=1 ./...
	go -C test/portal test -count=1 -tags peers -run Journey ./...
	go -C test/cluster test -count=1 -tags peers -run Peers -v ./...

# Needs a C compiler.
test-race:
	CGO_ENABLED=1 go test -count=1 -race ./ddds ./internal/... ./plugin/...

lint:
	go vet -tags peers ./...
	golangci-lint run
	for module in $(MODULES); do (cd $$module && go vet -tags peers ./... && golangci-lint run) || exit; done

image:
	rm -rf bin/image
	mkdir -p bin/image/data
	GOOS=linux go build -tags '$(TAGS)' -ldflags '-s -w' -o bin/image/ ./build/coredns ./cmd/waypost
	cp LICENSE build/Dockerfile build/Corefile examples/numbers.csv bin/image/
	chmod -R a+rX bin/image
	docker build --tag '$(IMAGE)' bin/image

# Writes archives, Debian packages and their checksums to dist/.
dist:
	TAGS='$(TAGS)' build/package/dist '$(VERSION:v%=%)' $(ARCHES)

# Needs Linux, Docker with Compose, and dnsdist, of which it makes an image.
cluster: build image
	go -C build/etcd build -o ../../bin/etcd .
	build/cluster/host-image bin/etcd '$(IMAGE)-etcd'
	build/cluster/host-image dnsdist '$(IMAGE)-dnsdist'
	@# The containers' user may read the secrets, and no other user of this host can reach them.
	@mkdir -p state/cluster/secrets && chmod 700 state/cluster && cd state/cluster/secrets && \
		(test -f update.key || ../../../bin/waypost keygen update-key --output update.key) && \
		(test -f etcd.secret || head -c 32 /dev/urandom | base64 >etcd.secret) && chmod a+rX . *
	chmod -R a+rX build/cluster/conf
	$(COMPOSE) up --detach

# Deletes the cluster's data too.
cluster-down:
	$(COMPOSE) down --volumes

# Rewrites the tables and charts of its page, unless BENCHFLAGS changes the method.
bench: build
	go run ./bench -coredns bin/coredns -page docs/performance.md $(BENCHFLAGS)

# Needs root and SmartDNS. Writes docs/mirrors.svg unless BENCHFLAGS has another -chart.
bench-mirrors: build
	go run ./bench/mirrors -coredns bin/coredns -chart docs/mirrors.svg $(BENCHFLAGS)

clean:
	rm -rf bin dist
