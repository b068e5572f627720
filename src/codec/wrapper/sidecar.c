#include "codec/wrapper/sidecar.h"

#include "base/io.h"

const char *sidecar_owner(const char *name)
{
    if (strncmp(name, SIDECAR_PREFIX, strlen(SIDECAR_PREFIX)) != 0)
        return NULL;
    const char *owner = name + strlen(SIDECAR_PREFIX);
    return owner[0] && strcmp(owner, ".") != 0 && strcmp(owner, "..") != 0 ? owner : NULL;
}

void sidecar_path(const char *path, struct buffer *sidecar)
{
    const char *leaf = path_leaf(path);
    buffer_print(sidecar, "%.*s" SIDECAR_PREFIX "%s", (int)(leaf - path), path, leaf);
}

/* A header, and a map whose count of types, less one, is its last word. */
static bool is_blank_fork(struct reader fork)
{
    uint8_t bytes[286];
    struct span blank = SPAN(bytes);
    return fork.size == sizeof bytes && reader_read(fork, 0, &blank) &&
           (get_be16(blank, sizeof bytes - 2) == 0xFFFF ||
            span_has(blank, 16, SPAN_OF_TEXT("This resource fork intentionally left blank")));
}

bool sidecar_is_litter(const struct whole_file *sidecar)
{
    struct reader fork = sidecar->forks[RESOURCE_FORK];
    return !(sidecar->metadata.known & KNOWN_TYPES) && (!fork.size || is_blank_fork(fork));
}
