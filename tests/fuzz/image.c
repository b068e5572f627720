/* Any bytes as an image: open, walk, read, repair and write. Besides not crashing, a volume that
 * is taken for writable must stay free of damage whatever is then done to it. */
#include "fuzz.h"
#include "support/memory_medium.h"

#include "image/check.h"
#include "vfs/disk/disk.h"
#include "volume/change.h"

enum { MOST_NODES = 200, MAC_SIGNATURE_AT = 1024, MAC_BYTES = 409600 };

static struct image *open_bytes(struct buffer *bytes, struct error *error, bool repairing)
{
    struct image_options options = {
        .access = ACCESS_WRITE, .repairing = repairing, .volume.finder_folders = !repairing};
    struct image *image = image_open_medium(memory_medium_open(bytes, error), "", &options);
    if (image)
        image->volumes.fixed_time = 0;
    return image;
}

static void read_everything(struct image *image)
{
    LOCAL_BUFFER(text);
    uint8_t piece[1500];
    size_t count = 0;
    image->volumes.first->filesystem->catalog(image->volumes.tree.root, &text);
    FOR_EACH_NODE (node, image->volumes.tree.root) {
        for (enum fork fork = DATA_FORK; fork < FORKS && !node->is_folder; fork++) {
            struct span into = span_slice(SPAN(piece), 0, node->entry.size[fork]);
            uint64_t offset = 0;
            node_read(node, fork, 0, into);
            node_read(node, fork, node->entry.size[fork] - into.size, into);
            node_seek(node, fork, true, &offset);
        }
        if (++count == MOST_NODES)
            break;
    }
}

static void change(struct volume *volume)
{
    static const uint8_t content[1300] = {1, [600] = 2, [1299] = 3};
    struct image *image = image_of(volume);
    struct node *root = volume->root;
    for (size_t i = 0; i < MIN(node_child_count(root), 4); i++) {
        struct node *node = node_child(root, i);
        image_finish(image, i == 0   ? node_write(node, DATA_FORK, 700, SPAN(content))
                            : i == 1 ? node_move(node, root, "Moved")
                            : i == 2 ? node_resize(node, RESOURCE_FORK, 10)
                                     : node_remove(node));
    }
    struct node *added = node_create(root, "New", false);
    image_finish(image, added && node_write(added, DATA_FORK, 0, SPAN(content)));
}

static size_t damage_in_image(struct image *image)
{
    struct scan scan = {0};
    scan_image(image, &scan);
    scan_free(&scan);
    return scan.damage;
}

/* Returns whether the container can be written. */
static bool use(struct buffer *bytes, bool *sound)
{
    struct error error;
    struct image *image = open_bytes(bytes, &error, false);
    if (!image)
        return false;
    bool writable = !image->device->read_only;
    *sound = damage_in_image(image) == 0;
    read_everything(image);
    FOR_EACH_VOLUME (volume, &image->volumes)
        if (!volume->read_only && !volume->root->sealed)
            change(volume);
    image_close(image);
    return writable;
}

static bool is_sound(struct buffer *bytes)
{
    struct error error;
    struct image *image = open_bytes(bytes, &error, true);
    bool sound = image && damage_in_image(image) == 0;
    image_close(image);
    return sound;
}

static void repair(struct buffer *bytes)
{
    struct error error;
    struct image *image = open_bytes(bytes, &error, true);
    struct scan scan = {.free_unowned = true};
    if (image && !image_read_only(image))
        image_finish(image, scan_and_repair(image, &scan));
    scan_free(&scan);
    image_close(image);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    LOCAL_BUFFER(bytes);
    bool sound;
    buffer_append(&bytes, span_of(data, size));
    /* The smallest Mac disk is too large to mutate well, so seeds leave out its empty end. */
    unsigned signature = get_be16(buffer_span(&bytes), MAC_SIGNATURE_AT);
    if ((signature == 0xD2D7 || signature == 0x4244) && size % 2 == 0)
        buffer_resize(&bytes, MAX(size, MAC_BYTES));

    if (!use(&bytes, &sound))
        return 0;
    REQUIRE(!sound || is_sound(&bytes));
    repair(&bytes);
    REQUIRE(!sound || is_sound(&bytes));
    return 0;
}
