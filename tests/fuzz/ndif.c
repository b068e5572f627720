/* Any bytes as a Disk Copy 6 image: two that give the size of its resource fork, that fork, and the
 * data fork. They are also tried as one chunk of ADC. */
#include "fuzz.h"
#include "support/memory_medium.h"

#include "compress/adc.h"
#include "image/check.h"

enum { LARGEST_CHECKED = 4 << 20 };

static bool load_fork(void *bytes, struct device *data, struct buffer *fork)
{
    (void)data;
    buffer_append(fork, *(struct span *)bytes);
    return true;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct span input = span_of(data, size);
    struct span fork = span_slice(input, 2, get_be16(input, 0));
    LOCAL_BUFFER(bytes);
    buffer_append(&bytes, span_from(input, 2 + fork.size));

    uint8_t chunk[8 * BLOCK_SIZE];
    adc_expand(buffer_span(&bytes), SPAN(chunk));

    struct error error;
    struct medium *medium = memory_medium_open(&bytes, &error);
    REQUIRE(medium);
    medium->resource_fork = (struct fork_source){load_fork, &fork};

    struct image *image = image_open_medium(medium, "", &(struct image_options){0});
    if (image && image->device->size <= LARGEST_CHECKED) {
        struct scan scan = {0};
        scan_image(image, &scan);
        scan_free(&scan);
    }
    image_close(image);
    return 0;
}
