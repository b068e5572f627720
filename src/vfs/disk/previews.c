#include "vfs/disk/previews.h"

#include "codec/preview/preview.h"

#include <stdlib.h>

static void keep(const struct disk *disk, struct shown_preview *shown, struct buffer *bytes)
{
    shown->size = (uint32_t)bytes->size;
    memo_keep(disk->memos, &shown->bytes, bytes);
}

/* A file that cannot be read has none. */
static struct shown_preview *look_for_preview(const struct disk *disk, struct node *node)
{
    const struct file *known = file_peek(node);
    if (known->preview)
        return known->preview;
    if (!disk->options.previews || node->is_folder || known->lacks_preview)
        return NULL;

    LOCAL_PREVIEW(preview);
    struct whole_file whole;
    whole_file_of(node, &whole);
    bool was_read = preview_choose(&whole, &preview);

    /* Most files are passed over by their type, and are not worth remembering. */
    if (preview.specimen.data.size == 0)
        return NULL;
    struct file *file = file_of(node);
    if (!file)
        return NULL;

    file->lacks_preview = !was_read || !preview.previewer;
    if (file->lacks_preview)
        return NULL;

    file->preview = calloc(1, sizeof *file->preview);
    if (!file->preview)
        return NULL;

    file->preview->previewer = preview.previewer;
    if (preview.bytes.size)
        keep(disk, file->preview, &preview.bytes);
    return file->preview;
}

const char *previews_ending(const struct disk *disk, struct node *node)
{
    const struct shown_preview *shown = look_for_preview(disk, node);
    return shown ? preview_ending(shown->previewer) : NULL;
}

static bool make_bytes(struct disk *disk, struct node *node, struct shown_preview *kept)
{
    LOCAL_PREVIEW(preview);
    struct whole_file whole;
    whole_file_of(node, &whole);

    if (!preview_choose(&whole, &preview))
        return false;
    if (preview.previewer && !preview_finish(&preview, disk->error))
        return false;

    keep(disk, kept, &preview.bytes);
    return true;
}

bool previews_show(struct disk *disk, struct node *node, struct reader *shown)
{
    struct shown_preview *kept = look_for_preview(disk, node);
    if (kept && !kept->bytes && !make_bytes(disk, node, kept))
        return false;
    if (!kept || !kept->bytes)
        return fail(disk->error, ESTALE, "it no longer has a preview");

    *shown = reader_of_span(buffer_span(&kept->bytes->bytes), disk->error);
    return true;
}

bool previews_size(struct disk *disk, struct node *node, uint64_t *size)
{
    const struct shown_preview *kept = file_peek(node)->preview;
    if (kept && kept->size > 0) {
        *size = kept->size;
        return true;
    }

    struct reader shown;
    if (!previews_show(disk, node, &shown))
        return false;

    *size = shown.size;
    return true;
}
