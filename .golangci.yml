version: "2"

run:
  tests: true
  timeout: 10m

linters:
  default: standard # errcheck, govet, ineffassign, staticcheck, unused
  enable:
    - containedctx
    - copyloopvar
    - depguard
    - durationcheck
    - errorlint
    - exhaustive
    - forcetypeassert
    - gosec
    - nilerr
    - nolintlint
    - predeclared
    - revive
    - rowserrcheck
    - unconvert
    - unparam
    - usetesting
  settings:
    depguard:
      rules:
        backend:
          files: ["**/internal/backend/**"]
          deny:
            - { pkg: github.com/hashicorp, desc: the engine knows nothing of Terraform }
            - { pkg: terraform-provider-hierarchy/internal/provider, desc: imports point one way }
            - { pkg: terraform-provider-hierarchy/internal/cli, desc: imports point one way }
    exhaustive:
      default-signifies-exhaustive: true
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    rules:
      # Tests and build tools run programs and read files that they chose themselves.
      - path: (_test\.go|internal/(tftest|pgtest)/|cmd/(bench|package)/)
        linters: [gosec]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0

formatters:
  enable: [gofmt]
