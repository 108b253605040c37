# `make image` builds the programs and gathers this file's context in bin/image.
FROM scratch

COPY coredns waypost LICENSE /
COPY Corefile numbers.csv /etc/waypost/
# A new named volume takes its owner from this directory.
COPY --chown=65532:65532 data /data

USER 65532:65532
WORKDIR /data
VOLUME /data
EXPOSE 53/udp 53/tcp

# The server listens only once its zones are loaded, and a large one takes a while.
HEALTHCHECK --interval=5s --timeout=5s --start-period=5m CMD ["/waypost", "health"]

ENTRYPOINT ["/coredns"]
CMD ["-conf", "/etc/waypost/Corefile"]
