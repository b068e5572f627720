/* Any bytes as an image whose deleted and lost files are shown. Looking must change nothing, and
 * an overwritten file must give no bytes. */
#include "fuzz.h"
#include "support/memory_medium.h"

#include "image/image.h"
#include "volume/read.h"

enum { MOST_NODES = 200, MAC_SIGNATURE_AT = 1024, MAC_BYTES = 409600 };

static void read_both_ends(struct node *node, enum fork fork)
{
    uint8_t piece[1500];
    struct span into = span_slice(SPAN(piece), 0, node->entry.size[fork]);

    bool has_start = node_read(node, fork, 0, into);
    bool has_end = node_read(node, fork, node->entry.size[fork] - into.size, into);
    REQUIRE(!node->entry.is_overwritten || (!has_start && !has_end));
}

static void read_everything(struct image *image)
{
    size_t count = 0;

    FOR_EACH_VOLUME (volume, &image->volumes)
        volume->filesystem->space(volume);

    FOR_EACH_NODE (node, image->volumes.tree.root) {
        for (enum fork fork = DATA_FORK; fork < FORKS && !node->is_folder; fork++)
            read_both_ends(node, fork);
        if (++count == MOST_NODES)
            break;
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    LOCAL_BUFFER(bytes);
    struct error error;
    struct image_options options = {.access = ACCESS_GLANCE, .deleted = true};
    buffer_append(&bytes, span_of(data, size));

    /* The smallest Mac disk is too large to mutate well, so seeds leave out its empty end. */
    unsigned signature = get_be16(buffer_span(&bytes), MAC_SIGNATURE_AT);
    if ((signature == 0xD2D7 || signature == 0x4244) && size % 2 == 0)
        buffer_resize(&bytes, MAX(size, MAC_BYTES));

    struct image *image = image_open_medium(memory_medium_open(&bytes, &error), "", &options);
    if (image)
        read_everything(image);
    image_close(image);

    REQUIRE(span_equal(span_slice(buffer_span(&bytes), 0, size), span_of(data, size)));
    return 0;
}
