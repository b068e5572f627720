#include "image/backup.h"

#include "block/store/image_file.h"

struct backup {
    struct image *image;
    struct buffer *name;
};

static bool back_up(void *context)
{
    const struct backup *backup = context;
    if (backup->name->size)
        return true;

    const struct image *image = backup->image;
    return image_file_back_up(image->store->medium, buffer_text(&image->path), backup->name);
}

/* After a repair that was undone. */
static void mark_unmended(struct scan *scan)
{
    scan->damage = MAX(scan->damage, 1);
    for (size_t i = 0; i < scan_count(scan); i++)
        scan_finding(scan, i)->mended = false;
}

bool repair_with_backup(struct image *image, struct scan *scan, struct buffer *backup)
{
    const char *obstacle = image_read_only(image);
    if (obstacle) {
        scan_image(image, scan);
        if (scan_count(scan))
            return fail(image->error, EROFS, "cannot repair it: %s", obstacle);
        return !scan->failed;
    }

    struct store *store = image->store;
    struct backup context = {image, backup};
    store->before_writing = back_up;
    store->context = &context;

    bool ok = image_finish(image, scan_and_repair(image, scan));
    if (ok)
        ok = store_sync(store);
    store->before_writing = NULL;
    store->context = NULL;

    if (!ok) {
        mark_unmended(scan);
        return fail_about(image->error, "cannot repair it");
    }
    return true;
}
