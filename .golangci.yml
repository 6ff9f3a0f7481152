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
        # Imports point down the table in the design guide. Tests may use the whole engine.
        engine:
          files: ["**/internal/backend/**", "**/internal/plan/**"]
          deny:
            - { pkg: github.com/hashicorp, desc: the engine uses none of Terraform's libraries }
        cli:
          files: ["**/internal/cli/**", "!$test"]
          list-mode: lax
          deny: [{ pkg: terraform-provider-hierarchy/internal/, desc: imports point down }]
          allow:
            - terraform-provider-hierarchy/internal/cli/
            - terraform-provider-hierarchy/internal/plan
            - terraform-provider-hierarchy/internal/backend
        planfile:
          files: ["**/internal/planfile/**", "!$test"]
          list-mode: lax
          deny: [{ pkg: terraform-provider-hierarchy/internal/, desc: imports point down }]
          allow:
            - terraform-provider-hierarchy/internal/plan
            - terraform-provider-hierarchy/internal/backend
        plan:
          files: ["**/internal/plan/**", "!$test"]
          list-mode: lax
          deny: [{ pkg: terraform-provider-hierarchy/internal/, desc: imports point down }]
          allow:
            - terraform-provider-hierarchy/internal/plan$
            - terraform-provider-hierarchy/internal/backend/query
            - terraform-provider-hierarchy/internal/backend/rules
            - terraform-provider-hierarchy/internal/backend/access
            - terraform-provider-hierarchy/internal/backend/store
            - terraform-provider-hierarchy/internal/backend/tree
            - terraform-provider-hierarchy/internal/backend/iam
            - terraform-provider-hierarchy/internal/backend/suggest
        backend:
          files: ["**/internal/backend/*.go", "!$test"]
          list-mode: lax
          deny: [{ pkg: terraform-provider-hierarchy/internal/, desc: imports point down }]
          allow:
            - terraform-provider-hierarchy/internal/backend/
        inventory:
          files: ["**/internal/backend/inventory/**", "!$test"]
          list-mode: lax
          deny: [{ pkg: terraform-provider-hierarchy/internal/, desc: imports point down }]
          allow:
            - terraform-provider-hierarchy/internal/backend/query
            - terraform-provider-hierarchy/internal/backend/rules
            - terraform-provider-hierarchy/internal/backend/access
            - terraform-provider-hierarchy/internal/backend/store
            - terraform-provider-hierarchy/internal/backend/tree
            - terraform-provider-hierarchy/internal/backend/iam
            - terraform-provider-hierarchy/internal/backend/suggest
        query:
          files: ["**/internal/backend/query/**", "!$test"]
          list-mode: lax
          deny: [{ pkg: terraform-provider-hierarchy/internal/, desc: imports point down }]
          allow:
            - terraform-provider-hierarchy/internal/backend/rules
            - terraform-provider-hierarchy/internal/backend/access
            - terraform-provider-hierarchy/internal/backend/store
            - terraform-provider-hierarchy/internal/backend/tree
            - terraform-provider-hierarchy/internal/backend/iam
            - terraform-provider-hierarchy/internal/backend/suggest
        rules:
          files: ["**/internal/backend/rules/**", "!$test"]
          list-mode: lax
          deny: [{ pkg: terraform-provider-hierarchy/internal/, desc: imports point down }]
          allow:
            - terraform-provider-hierarchy/internal/backend/access
            - terraform-provider-hierarchy/internal/backend/store
            - terraform-provider-hierarchy/internal/backend/tree
            - terraform-provider-hierarchy/internal/backend/iam
            - terraform-provider-hierarchy/internal/backend/suggest
        access:
          files: ["**/internal/backend/access/**", "!$test"]
          list-mode: lax
          deny: [{ pkg: terraform-provider-hierarchy/internal/, desc: imports point down }]
          allow:
            - terraform-provider-hierarchy/internal/backend/store
            - terraform-provider-hierarchy/internal/backend/tree
            - terraform-provider-hierarchy/internal/backend/iam
            - terraform-provider-hierarchy/internal/backend/suggest
        store:
          files: ["**/internal/backend/store/**", "!$test"]
          list-mode: lax
          deny: [{ pkg: terraform-provider-hierarchy/internal/, desc: imports point down }]
          allow:
            - terraform-provider-hierarchy/internal/backend/tree
            - terraform-provider-hierarchy/internal/backend/iam
            - terraform-provider-hierarchy/internal/backend/suggest
        tree:
          files: ["**/internal/backend/tree/**", "!$test"]
          list-mode: lax
          deny: [{ pkg: terraform-provider-hierarchy/internal/, desc: imports point down }]
          allow:
            - terraform-provider-hierarchy/internal/backend/iam
            - terraform-provider-hierarchy/internal/backend/suggest
        iam:
          files: ["**/internal/backend/iam/**", "!$test"]
          list-mode: lax
          deny: [{ pkg: terraform-provider-hierarchy/internal/, desc: imports point down }]
          allow:
            - terraform-provider-hierarchy/internal/backend/suggest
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
