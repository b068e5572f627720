#include "codec/wrapper/sidecar.h"

#include "base/io.h"

const char *sidecar_owner(const char *name)
{
    if (strncmp(name, SIDECAR_PREFIX, strlen(SIDECAR_PREFIX)) != 0)
        return NULL;

    const char *owner = name + strlen(SIDECAR_PREFIX);
    bool is_dots = strcmp(owner, ".") == 0 || strcmp(owner, "..") == 0;
    return owner[0] && !is_dots ? owner : NULL;
}

void sidecar_path(const char *path, struct buffer *sidecar)
{
    const char *leaf = path_leaf(path);
    buffer_print(sidecar, "%.*s" SIDECAR_PREFIX "%s", (int)(leaf - path), path, leaf);
}

/* A header, and a map whose count of types, less one, is its last word. */
static bool is_blank_fork(struct reader fork)
{
    enum { BLANK_SIZE = 286, NOTICE = 16, TYPE_COUNT = BLANK_SIZE - 2, NO_TYPES = 0xFFFF };
    if (fork.size != BLANK_SIZE)
        return false;

    uint8_t room[BLANK_SIZE];
    struct span bytes = SPAN(room);
    if (!reader_read(fork, 0, &bytes))
        return false;

    return get_be16(bytes, TYPE_COUNT) == NO_TYPES ||
           span_has(bytes, NOTICE, SPAN_OF_TEXT("This resource fork intentionally left blank"));
}

bool sidecar_is_litter(const struct whole_file *sidecar)
{
    if (sidecar->metadata.known & KNOWN_TYPES)
        return false;

    struct reader fork = sidecar->forks[RESOURCE_FORK];
    return !fork.size || is_blank_fork(fork);
}
