/* Any bytes as a zip: each name must be a plain one, whatever the archive says, and a member that
 * can be read at all can be read to its end, in either fork. Zips among the members are entered
 * too. */
#include "fuzz.h"
#include "support/memory_medium.h"

#include "image/image.h"
#include "volume/read.h"

enum { MOST_NODES = 200, LARGEST_READ = 1 << 20 };

static void inspect_archive(struct buffer *bytes, unsigned zip_depth);

static void inspect_name(const struct node *node)
{
    const char *name = node_name(node);
    size_t length = strlen(name);

    REQUIRE(length && length <= HOST_NAME_LIMIT && !strpbrk(name, "/\n\033"));
    REQUIRE(strcmp(name, ".") != 0 && strcmp(name, "..") != 0);
    REQUIRE(tree_find(node->volume->tree, node->parent, name) == node);
}

static void inspect_content(struct node *file, enum fork fork)
{
    LOCAL_BUFFER(content);
    uint8_t first;
    uint32_t size = file->entry.size[fork];
    if (!size || size > LARGEST_READ)
        return;

    if (!node_read(file, fork, 0, span_of(&first, 1))) {
        REQUIRE(file->volume->error->code == EIO);
        return;
    }
    REQUIRE(node_load(file, fork, &content));
    REQUIRE(content.size == size);
    inspect_archive(&content, file->volume->device->zip_depth);
}

static void inspect_members(struct node *root)
{
    size_t count = 0;
    for (struct node *node = node_next(root, root); node; node = node_next(root, node)) {
        inspect_name(node);
        if (!node->is_folder && count < MOST_NODES)
            for (enum fork fork = DATA_FORK; fork < FORKS; fork++)
                inspect_content(node, fork);
        count++;
    }
}

static void inspect_archive(struct buffer *bytes, unsigned zip_depth)
{
    struct error error;
    struct medium *medium = memory_medium_open(bytes, &error);
    REQUIRE(medium);
    medium->zip_depth = zip_depth;

    struct image *image = image_open_medium(medium, "", &(struct image_options){.keeps_zip = true});
    if (image && image->volumes.first->filesystem->is_collection)
        inspect_members(image->volumes.tree.root);
    image_close(image);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    LOCAL_BUFFER(bytes);
    buffer_append(&bytes, span_of(data, size));
    inspect_archive(&bytes, 0);
    return 0;
}
