#include "codec/wrapper/sidecar.h"

#include "base/io.h"
#include "volume/applefile.h"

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

bool sidecar_is_litter(const struct whole_file *sidecar)
{
    return applefile_is_litter(sidecar);
}
