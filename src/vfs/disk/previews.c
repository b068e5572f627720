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
    LOCAL_PREVIEW(preview);
    struct whole_file whole;
    if (!disk->options.previews || node->is_folder || file_seen(node)->lacks_preview ||
        file_seen(node)->preview)
        return file_seen(node)->preview;
    whole_file_of(node, &whole);
    bool has_one = preview_choose(&whole, &preview) && preview.previewer;
    /* Most files are passed over by their type, and are not worth remembering. */
    struct file *file = preview.specimen.data.size ? file_of(node) : NULL;
    if (!file)
        return NULL;
    file->lacks_preview = !has_one;
    if (!has_one || !(file->preview = calloc(1, sizeof *file->preview)))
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

bool previews_show(struct disk *disk, struct node *node, struct reader *shown)
{
    LOCAL_PREVIEW(preview);
    struct whole_file whole;
    struct shown_preview *kept = look_for_preview(disk, node);
    if (kept && !kept->bytes) {
        whole_file_of(node, &whole);
        if (!preview_choose(&whole, &preview) ||
            (preview.previewer && !preview_finish(&preview, disk->error)))
            return false;
        keep(disk, kept, &preview.bytes);
    }
    if (!kept || !kept->bytes)
        return fail(disk->error, ESTALE, "it no longer has a preview");
    *shown = reader_of_span(buffer_span(&kept->bytes->bytes), disk->error);
    return true;
}

bool previews_size(struct disk *disk, struct node *node, uint64_t *size)
{
    const struct shown_preview *kept = file_seen(node)->preview;
    struct reader shown = {.size = kept ? kept->size : 0};
    bool ok = shown.size || previews_show(disk, node, &shown);
    *size = shown.size;
    return ok;
}
