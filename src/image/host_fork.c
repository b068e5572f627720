#include "image/host_fork.h"

#include "block/store/medium.h"
#include "fs/filesystems.h"
#include "image/foreign.h"
#include "os/system.h"
#include "volume/applefile.h"

#include <fcntl.h>
#include <unistd.h>

static bool load_from_applefile(struct reader bytes, struct buffer *fork)
{
    struct whole_file parsed = {0};

    /* A file that only has a sidecar's name is nothing to us. */
    if (!applefile_parse(APPLEFILE_DOUBLE, bytes, &parsed))
        return true;
    return reader_load(reader_slice(parsed.forks[RESOURCE_FORK], 0, LARGEST_RESOURCE_FORK), fork);
}

static bool load_from_sidecar(struct host_place place, const char *prefix, const char *suffix,
                              struct buffer *fork, struct error *error)
{
    LOCAL_BUFFER(name);
    buffer_print(&name, "%s%s%s", prefix, place.name, suffix);

    int flags = O_RDONLY | O_NONBLOCK | O_NOCTTY | O_NOFOLLOW;
    int sidecar = open_at(place.folder, buffer_text(&name), flags, 0);
    if (sidecar < 0)
        return true;

    struct stat status;
    bool ok = true;
    if (fstat(sidecar, &status) == 0 && S_ISREG(status.st_mode))
        ok = load_from_applefile(reader_of_file(sidecar, (uint64_t)status.st_size, error), fork);
    close(sidecar);
    return ok;
}

static bool load_from_attribute(int file, struct buffer *fork, struct error *error)
{
    enum { LARGEST_VALUE = 65536 };
    LOCAL_BUFFER(value);

    struct span room = buffer_extend(&value, LARGEST_VALUE);
    ssize_t size = system_get_attribute(file, USER_PREFIX "com.apple.ResourceFork", room);
    if (size > 0)
        buffer_append(fork, span_slice(room, 0, (uint64_t)size));
    return buffer_check(fork, error);
}

static bool is_whole_disk(struct device *data)
{
    if (foreign_has_floppy_size(data))
        return true;

    for (const struct filesystem *const *each = FILESYSTEMS; *each; each++) {
        uint64_t stated = (*each)->stated_size ? (*each)->stated_size(data) : 0;
        if (stated)
            return stated <= data->size;
    }
    return false;
}

bool host_fork_load(struct host_place place, struct device *data, struct buffer *fork)
{
    if (!load_from_sidecar(place, "._", "", fork, data->error))
        return false;
    if (fork->size || is_whole_disk(data))
        return true;

    if (!load_from_attribute(place.file, fork, data->error))
        return false;
    if (fork->size)
        return true;
    return load_from_sidecar(place, "", ".rsrc", fork, data->error);
}
