# Three etcd members, two primaries, a secondary, and dnsdist in front. `make cluster` builds
# the images and the secrets, and starts this. See docs/cluster.md.

x-hardened: &hardened
  read_only: true
  cap_drop: [ALL]
  restart: unless-stopped

x-etcd: &etcd
  <<: *hardened
  image: ${IMAGE:-waypost}-etcd

x-etcd-environment: &etcd-environment
  ETCD_DATA_DIR: /data/etcd
  ETCD_INITIAL_CLUSTER: etcd1=http://${ETCD_NET:-172.30.54}.11:2380,etcd2=http://${ETCD_NET:-172.30.54}.12:2380,etcd3=http://${ETCD_NET:-172.30.54}.13:2380
  ETCD_LISTEN_PEER_URLS: http://0.0.0.0:2380
  ETCD_LISTEN_CLIENT_URLS: http://0.0.0.0:2379

x-waypost: &waypost
  <<: *hardened
  image: ${IMAGE:-waypost}
  environment:
    DNS_NET: ${DNS_NET:-172.30.53}
    ETCD_NET: ${ETCD_NET:-172.30.54}

services:
  etcd1:
    <<: *etcd
    environment:
      <<: *etcd-environment
      ETCD_NAME: etcd1
      ETCD_INITIAL_ADVERTISE_PEER_URLS: http://${ETCD_NET:-172.30.54}.11:2380
      ETCD_ADVERTISE_CLIENT_URLS: http://${ETCD_NET:-172.30.54}.11:2379
    volumes: ["etcd1:/data"]
    networks: {etcd: {ipv4_address: "${ETCD_NET:-172.30.54}.11"}}
  etcd2:
    <<: *etcd
    environment:
      <<: *etcd-environment
      ETCD_NAME: etcd2
      ETCD_INITIAL_ADVERTISE_PEER_URLS: http://${ETCD_NET:-172.30.54}.12:2380
      ETCD_ADVERTISE_CLIENT_URLS: http://${ETCD_NET:-172.30.54}.12:2379
    volumes: ["etcd2:/data"]
    networks: {etcd: {ipv4_address: "${ETCD_NET:-172.30.54}.12"}}
  etcd3:
    <<: *etcd
    environment:
      <<: *etcd-environment
      ETCD_NAME: etcd3
      ETCD_INITIAL_ADVERTISE_PEER_URLS: http://${ETCD_NET:-172.30.54}.13:2380
      ETCD_ADVERTISE_CLIENT_URLS: http://${ETCD_NET:-172.30.54}.13:2379
    volumes: ["etcd3:/data"]
    networks: {etcd: {ipv4_address: "${ETCD_NET:-172.30.54}.13"}}

  primary1:
    <<: *waypost
    volumes: ["primary1:/data", "./conf:/etc/waypost:ro", "../../state/cluster/secrets:/run/secrets:ro"]
    networks:
      dns: {ipv4_address: "${DNS_NET:-172.30.53}.21"}
      etcd: {ipv4_address: "${ETCD_NET:-172.30.54}.21"}
  primary2:
    <<: *waypost
    volumes: ["primary2:/data", "./conf:/etc/waypost:ro", "../../state/cluster/secrets:/run/secrets:ro"]
    networks:
      dns: {ipv4_address: "${DNS_NET:-172.30.53}.22"}
      etcd: {ipv4_address: "${ETCD_NET:-172.30.54}.22"}
  secondary:
    <<: *waypost
    command: [-conf, /etc/waypost/Corefile.secondary]
    volumes: ["secondary:/data", "./conf:/etc/waypost:ro", "../../state/cluster/secrets:/run/secrets:ro"]
    networks: {dns: {ipv4_address: "${DNS_NET:-172.30.53}.31"}}

  dnsdist:
    <<: *hardened
    image: ${IMAGE:-waypost}-dnsdist
    command: [--supervised, --disable-syslog, --config, /etc/waypost/dnsdist.conf]
    environment:
      ZONE: example.org.
      PROXY_PROTOCOL: "yes"
      PRIMARIES: ${DNS_NET:-172.30.53}.21 ${DNS_NET:-172.30.53}.22
      SECONDARIES: ${DNS_NET:-172.30.53}.31
    volumes: ["./conf:/etc/waypost:ro"]
    ports: ["127.0.0.1:${PORT:-1053}:1053/udp", "127.0.0.1:${PORT:-1053}:1053/tcp"]
    networks: {dns: {ipv4_address: "${DNS_NET:-172.30.53}.53"}}

networks:
  dns:
    ipam: {config: [{subnet: "${DNS_NET:-172.30.53}.0/24"}]}
  etcd:
    internal: true
    ipam: {config: [{subnet: "${ETCD_NET:-172.30.54}.0/24"}]}

volumes: {etcd1: {}, etcd2: {}, etcd3: {}, primary1: {}, primary2: {}, secondary: {}}
