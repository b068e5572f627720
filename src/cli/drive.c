#include "cli/drive.h"

#include "cli/disk_source.h"

static enum drive_map map_of(const struct arguments *arguments, const char *path)
{
    return arguments->map != MAP_NONE ? arguments->map : drive_map_for(path);
}

bool drive_options_suit(const struct arguments *arguments, const char *path)
{
    const char *conflict = NULL;
    if (drive_map_for(path) == MAP_APM && arguments->map == MAP_CFFA)
        conflict = "a .hda file has an Apple Partition Map; for a CFFA card, use .hdv or .img";
    else if (arguments->options[OPTION_DRIVER_FROM] && map_of(arguments, path) != MAP_APM)
        conflict = "--driver-from is for a .hda file, or for --map apm";

    if (conflict)
        complain_of_usage(arguments->command, "%s", conflict);
    return !conflict;
}

/* The drive's volumes do not matter, and may be missing. */
static bool read_drivers(const char *path, struct drivers *drivers, struct error *error)
{
    struct image_options options = {.access = ACCESS_GLANCE, .list_partitions = true};
    struct session session;
    if (!disk_source_open(&session, path, &options, error))
        return false;

    bool ok = drivers_read(drive_device_of(session.image), drivers);
    session_close(&session);
    return ok;
}

bool drive_plan(const struct arguments *arguments, const char *path, struct image *source,
                struct drivers *drivers, struct drive_plan *plan)
{
    *plan = (struct drive_plan){.map = map_of(arguments, path), .drivers = drivers};
    if (plan->map != MAP_APM)
        return true;

    struct error error;
    const char *driver_path = arguments->options[OPTION_DRIVER_FROM];
    if (driver_path && !read_drivers(driver_path, drivers, &error)) {
        complain(driver_path, &error);
        return false;
    }

    /* A driver that was not asked for may be lacking, which is told once the drive is made. */
    if (!driver_path && source && source->partitions.scheme)
        (void)drivers_read(drive_device_of(source), drivers);
    return true;
}

void drive_tell_of_driver(const struct drive_plan *plan)
{
    if (plan->map == MAP_APM && !plan->drivers->count)
        tell("this drive has no driver, and a real Macintosh will need one; --driver-from copies "
             "it from another drive");
}
