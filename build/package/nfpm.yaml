# The Debian package. build/package/dist sets the variables.
name: waypost
version: ${VERSION}
version_schema: none
arch: ${ARCH}
section: net
maintainer: The Waypost project
homepage: https://github.com/waypost-dns/waypost
license: Apache-2.0
description: |
  DNS server for live zones, phone numbers and mirrors
  CoreDNS with plugins for dynamic updates, DNSSEC, ENUM and choosing mirrors.
depends: [passwd]
conflicts: [coredns]
umask: 0o022

contents:
  - { src: dist/staging/coredns, dst: /usr/bin/coredns, file_info: { mode: 0o755 } }
  - { src: dist/staging/waypost, dst: /usr/bin/waypost, file_info: { mode: 0o755 } }
  - { src: build/package/Corefile, dst: /etc/waypost/Corefile, type: config|noreplace, file_info: { mode: 0o644 } }
  - { src: build/package/waypost.service, dst: /lib/systemd/system/waypost.service, file_info: { mode: 0o644 } }
  - { src: build/monitoring/*, dst: /usr/share/waypost/, file_info: { mode: 0o644 } }
  - { src: examples/*, dst: /usr/share/waypost/examples/, file_info: { mode: 0o644 } }
  - { src: LICENSE, dst: /usr/share/doc/waypost/copyright, file_info: { mode: 0o644 } }

scripts:
  postinstall: build/package/postinstall
  preremove: build/package/preremove
