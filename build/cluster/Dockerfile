# The image of one program. host-image gathers this file's context.
FROM scratch
COPY root /
# A new named volume takes its owner from this directory.
COPY --chown=65532:65532 data /data
USER 65532:65532
ENTRYPOINT ["/program"]
