version: "2"

run:
  build-tags: [peers]

linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - errorlint
    - gocritic
    - gocyclo
    - misspell
    - modernize
    - nilerr
    - revive
    - unconvert
    - unparam
    - usestdlibvars
  settings:
    errcheck:
      # A close that can lose data is checked where it happens.
      exclude-functions:
        - (*os.File).Close
        - (io.Closer).Close
        - (io.ReadCloser).Close
        - (net.Conn).Close
        - (*golang.org/x/net/icmp.PacketConn).Close
        - os.Remove
    misspell:
      ignore-rules: [transferer] # an interface of CoreDNS
    gocyclo:
      min-complexity: 25

issues:
  max-issues-per-linter: 0
  max-same-issues: 0

formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [github.com/waypost-dns/waypost]
