/* Any bytes as a zip on a shelf: each name must be a plain one, whatever the archive says. */
#include "fuzz.h"

#include "base/io.h"
#include "vfs/shelf/walk.h"

#include <stdio.h>
#include <unistd.h>

static enum step inspect(void *context, struct item *item, const char *path)
{
    struct reader bytes;
    (void)path;
    if (!item)
        return GO_ON;
    size_t length = strlen(item->name);
    REQUIRE(length && length <= HOST_NAME_LIMIT && !strpbrk(item->name, "/\n\033"));
    REQUIRE(strcmp(item->name, ".") != 0 && strcmp(item->name, "..") != 0);
    if (item->kind == ITEM_FILE && item_bytes(context, item, &bytes))
        REQUIRE(bytes.size == item->facts.size);
    return GO_ON;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char path[] = "/tmp/orchardfs-fuzz-XXXXXX";
    struct error error;
    int file = mkstemp(path);
    REQUIRE(file >= 0 && write_all(file, span_of(data, size)));
    struct shelf *shelf = shelf_open(path, &(struct image_options){0}, &error);
    struct item *root = shelf ? shelf_root(shelf) : NULL;
    if (root && item_has_items(root))
        shelf_walk(shelf, root, inspect, shelf);
    shelf_close(shelf);
    unlink(path);
    close(file);
    return 0;
}
