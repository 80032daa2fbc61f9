version: "2"
linters:
  default: standard
  enable:
    - copyloopvar
    - misspell
    - nolintlint
    - unconvert
  settings:
    staticcheck:
      # ST1005 forbids capitals in error strings, which PostgreSQL's details and hints have.
      checks: [all, -ST1005]
  exclusions:
    generated: strict
formatters:
  enable:
    - gofmt
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
