NAME    := terraform-provider-hierarchy
VERSION ?= 0.1.0
BINARY  := $(NAME)$(shell go env GOEXE)
HOST    := $(shell go env GOOS)_$(shell go env GOARCH)

# Terraform looks in this folder without any configuration.
ifeq ($(OS),Windows_NT)
PLUGIN_DIR ?= $(APPDATA)/terraform.d/plugins
else
PLUGIN_DIR ?= $(HOME)/.terraform.d/plugins
endif

PLATFORMS ?= linux_amd64 linux_arm64 darwin_amd64 darwin_arm64 windows_amd64

# The race detector needs a C compiler.
RACE ?= $(if $(filter 1,$(shell go env CGO_ENABLED)),-race)

ENGINE = $(shell go list ./internal/backend/... ./internal/plan/... ./internal/provider/draft ./internal/provider/walk)

FUZZTIME ?= 10m

export CHECKPOINT_DISABLE := 1

.PHONY: build install mirror package demo test testacc soak fmt lint generate check-generated bench

build:
	go build -ldflags "-X main.version=$(VERSION)" -o bin/$(BINARY) .

# Puts the provider where terraform init finds it, and the command in Go's bin folder.
install: mirror
	go install -ldflags "-X main.version=$(VERSION)" .

mirror: target = $(PLUGIN_DIR)/terraform.local/local/hierarchy/$(VERSION)/$(HOST)
mirror: build
	mkdir -p "$(target)"
	rm -f "$(target)/$(NAME)_v$(VERSION)$(suffix $(BINARY))"
	cp bin/$(BINARY) "$(target)/$(NAME)_v$(VERSION)$(suffix $(BINARY))"

package:
	go -C tools run ./cmd/package -source .. -out ../dist -version $(VERSION) $(PLATFORMS)

demo:
	@MAKE="$(MAKE)" sh scripts/demo.sh

test:
	@sh scripts/find-terraform.sh >/dev/null
	@sh scripts/find-postgres.sh >/dev/null
	go test $(RACE) -timeout 30m $(ENGINE)
	TF_ACC=1 go test -timeout 30m $(filter-out $(ENGINE),$(shell go list ./...))

# The long campaigns at full size, and every acceptance test on both stores. It takes hours.
soak:
	@sh scripts/find-terraform.sh >/dev/null
	@sh scripts/find-postgres.sh >/dev/null
	HIERARCHY_TEST_SOAK=1 TF_ACC=1 go test -count=1 -v -timeout 0 ./...
	sh scripts/fuzz.sh $(FUZZTIME)

# Only the tests that run Terraform.
testacc:
	TF_ACC=1 go test -timeout 30m -run '^TestAcc' ./...

fmt:
	gofmt -s -w .
	"$$(sh scripts/find-terraform.sh)" fmt -recursive examples

lint: bin/golangci-lint
	bin/golangci-lint run ./...
	cd tools && ../bin/golangci-lint run ./...

generate: build bin/tfplugindocs
	sh scripts/generate-docs.sh docs

check-generated: build bin/tfplugindocs
	sh scripts/generate-docs.sh bin/docs
	@diff -r docs bin/docs || { echo "docs/ is out of date: run make generate"; exit 1; }

bench: build
	go -C tools run ./cmd/bench -provider ../bin/$(BINARY) $(BENCH)

bin/golangci-lint: tools/go.mod
	go -C tools build -o ../$@ github.com/golangci/golangci-lint/v2/cmd/golangci-lint

bin/tfplugindocs: tools/go.mod
	go -C tools build -o ../$@ github.com/hashicorp/terraform-plugin-docs/cmd/tfplugindocs
