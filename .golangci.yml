version: "2"

run:
  build-tags: [peers]

linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - errorlint
    - gocritic
    - gocyclo
    - lll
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
    lll:
      line-length: 120
      tab-width: 4
    revive:
      enable-default-rules: true
      rules:
        - name: package-comments
    # The direction of imports. Each rule refuses all of this module, and CoreDNS with its caddy, but
    # for what it allows. A folder of internal/ is allowed itself and those in the rules above it,
    # except that these pairs stand side by side: dnssec and auth, replica and cluster, express and
    # portal. A new folder needs a rule here; test/style_test.go checks that it has one.
    depguard:
      rules:
        e164:
          files: ["${base-path}/e164/**"]
          list-mode: lax
          deny: &ours-and-coredns
            - pkg: github.com/waypost-dns/waypost
              desc: imports only go up the list of folders in .golangci.yml
            - pkg: github.com/coredns
              desc: only internal/host, internal/express and the plugins may know CoreDNS
          allow: [&e164 github.com/waypost-dns/waypost/e164]
        base:
          files: ["${base-path}/internal/base/**"]
          list-mode: lax
          deny: *ours-and-coredns
          allow: [&base github.com/waypost-dns/waypost/internal/base/]
        zone:
          files: ["${base-path}/internal/zone/**"]
          list-mode: lax
          deny: *ours-and-coredns
          allow: [*base, &zone github.com/waypost-dns/waypost/internal/zone]
        ddds:
          files: ["${base-path}/ddds/**"]
          list-mode: lax
          deny: *ours-and-coredns
          allow: [*e164, *base, *zone, &ddds github.com/waypost-dns/waypost/ddds]
        journal:
          files: ["${base-path}/internal/journal/**"]
          list-mode: lax
          deny: *ours-and-coredns
          allow: [*base, *zone, &journal github.com/waypost-dns/waypost/internal/journal]
        dnssec:
          files: ["${base-path}/internal/dnssec/**"]
          list-mode: lax
          deny: *ours-and-coredns
          allow: [*base, *zone, *journal, &dnssec github.com/waypost-dns/waypost/internal/dnssec/]
        auth:
          files: ["${base-path}/internal/auth/**"]
          list-mode: lax
          deny: *ours-and-coredns
          allow: [*base, *zone, *journal, &auth github.com/waypost-dns/waypost/internal/auth/]
        number:
          files: ["${base-path}/internal/number/**"]
          list-mode: lax
          deny: *ours-and-coredns
          allow: [
            *base, *zone, *journal, *dnssec, *auth, *e164, *ddds,
            &number github.com/waypost-dns/waypost/internal/number/,
          ]
        mirror:
          files: ["${base-path}/internal/mirror/**"]
          list-mode: lax
          deny: *ours-and-coredns
          allow: [
            *base, *zone, *journal, *dnssec, *auth, *e164, *ddds, *number,
            &mirror github.com/waypost-dns/waypost/internal/mirror/,
          ]
        authority:
          files: ["${base-path}/internal/authority/**"]
          list-mode: lax
          deny: *ours-and-coredns
          allow: [
            *base, *zone, *journal, *dnssec, *auth, *e164, *ddds, *number, *mirror,
            &authority github.com/waypost-dns/waypost/internal/authority,
          ]
        replica:
          files: ["${base-path}/internal/replica/**"]
          list-mode: lax
          deny: *ours-and-coredns
          allow: [
            *base, *zone, *journal, *dnssec, *auth, *e164, *ddds, *number, *mirror, *authority,
            &replica github.com/waypost-dns/waypost/internal/replica/,
          ]
        cluster:
          files: ["${base-path}/internal/cluster/**"]
          list-mode: lax
          deny: *ours-and-coredns
          allow: [
            *base, *zone, *journal, *dnssec, *auth, *e164, *ddds, *number, *mirror, *authority,
            &cluster github.com/waypost-dns/waypost/internal/cluster,
          ]
        livezone:
          files: ["${base-path}/internal/livezone/**"]
          list-mode: lax
          deny: *ours-and-coredns
          allow: [
            *base, *zone, *journal, *dnssec, *auth, *e164, *ddds, *number, *mirror, *authority, *replica,
            *cluster, &livezone github.com/waypost-dns/waypost/internal/livezone,
          ]
        host:
          files: ["${base-path}/internal/host/**"]
          list-mode: lax
          deny: &ours
            - pkg: github.com/waypost-dns/waypost
              desc: imports only go up the list of folders in .golangci.yml
          allow: [
            *base, *zone, *journal, *dnssec, *auth, *e164, *ddds, *number, *mirror, *authority, *replica,
            *cluster, *livezone, &host github.com/waypost-dns/waypost/internal/host/,
          ]
        # This holds as well as the rule for host.
        contract:
          files: ["${base-path}/internal/host/contract/**"]
          list-mode: lax
          deny: *ours-and-coredns
          allow: [
            *base, *zone, *journal, *dnssec, *auth, *e164, *ddds, *number, *mirror, *authority, *replica,
            *cluster, *livezone,
          ]
        express:
          files: ["${base-path}/internal/express/**"]
          list-mode: lax
          deny: *ours
          allow: [
            *base, *zone, *journal, *dnssec, *auth, *e164, *ddds, *number, *mirror, *authority, *replica,
            *cluster, *livezone, *host, &express github.com/waypost-dns/waypost/internal/express,
          ]
        # The rest of host would bring CoreDNS with it.
        portal:
          files: ["${base-path}/internal/portal/**"]
          list-mode: lax
          deny: *ours-and-coredns
          allow: [
            *base, *zone, *journal, *dnssec, *auth, *e164, *ddds, *number, *mirror, *authority, *replica,
            *cluster, *livezone, github.com/waypost-dns/waypost/internal/host/contract,
            &portal github.com/waypost-dns/waypost/internal/portal/,
          ]
        lab:
          files: ["${base-path}/internal/lab/**"]
          list-mode: lax
          deny: *ours-and-coredns
          allow: [
            *base, *zone, *journal, *dnssec, *auth, *e164, *ddds, *number, *mirror, *authority, *replica,
            *cluster, *livezone, *host, *express, *portal, &lab github.com/waypost-dns/waypost/internal/lab,
          ]
        # No plugin imports another. They meet in internal/host/contract.
        plugins:
          files: ["${base-path}/plugin/**"]
          list-mode: lax
          deny: *ours
          allow: [
            *base, *zone, *journal, *dnssec, *auth, *e164, *ddds, *number, *mirror, *authority, *replica,
            *cluster, *livezone, *host, *express, *portal,
          ]
        server:
          files: ["${base-path}/build/**"]
          list-mode: lax
          deny: *ours
          allow: [
            *base, *zone, *journal, *dnssec, *auth, *e164, *ddds, *number, *mirror, *authority, *replica,
            *cluster, *livezone, *host, *express, *portal, github.com/waypost-dns/waypost/plugin/,
          ]
        command:
          files: ["${base-path}/cmd/**"]
          list-mode: lax
          deny: *ours-and-coredns
          allow: [
            *base, *zone, *journal, *dnssec, *auth, *e164, *ddds, *number, *mirror, *authority, *replica,
            *cluster, *livezone, *portal,
          ]
        bench:
          files: ["${base-path}/bench/**"]
          list-mode: lax
          deny: *ours-and-coredns
          allow: [
            *base, *zone, *journal, *dnssec, *auth, *e164, *ddds, *number, *mirror, *authority, *replica,
            *cluster, *livezone, *portal, *lab, github.com/waypost-dns/waypost/bench,
          ]
        # A folder that has no rule of its own may use nothing of this module.
        unplaced:
          files:
            - $all
            - "!${base-path}/{e164,ddds,plugin,build,cmd,bench,test}/**"
            - "!${base-path}/internal/{base,zone,journal,dnssec,auth,number,mirror,authority}/**"
            - "!${base-path}/internal/{replica,cluster,livezone,host,express,portal,lab}/**"
          list-mode: lax
          deny: *ours-and-coredns
  exclusions:
    rules:
      - path: _test\.go$
        linters: [depguard, lll]
      # These packages serve only tests.
      - path: /(zonetest|signertest|plantest|probetest)/
        linters: [depguard]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0

formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [github.com/waypost-dns/waypost]
