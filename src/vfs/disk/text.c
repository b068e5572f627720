#include "vfs/disk/text.h"

/* A file that cannot be read is left unconverted, to fail when it is read. */
static void decode(const struct disk *disk, struct node *node, struct file *file)
{
    LOCAL_BUFFER(text);
    file->conversion = convert_read(&node->entry.metadata, file_fork(node, DATA_FORK), &text);
    file->text_size = (uint32_t)text.size;
    file->examined = true;
    if (file->conversion != NOT_CONVERTED)
        memo_keep(disk->memos, &file->text, &text);
}

bool text_is_converted(const struct disk *disk, struct node *node)
{
    bool may_be = disk->options.convert && !node->is_folder && converter_for(&node->entry.metadata);
    struct file *file = may_be ? file_of(node) : NULL;
    if (file && !file->examined)
        decode(disk, node, file);
    return file && file->conversion != NOT_CONVERTED;
}

bool text_show(struct disk *disk, struct node *node, struct reader *shown)
{
    *shown = file_fork(node, DATA_FORK);
    if (!text_is_converted(disk, node))
        return true;
    struct file *file = node->state;
    if (!file->text)
        decode(disk, node, file);
    if (file->text)
        *shown = reader_of_span(buffer_span(&file->text->bytes), disk->error);
    return file->text || fail(disk->error, EIO, "it can no longer be read as text");
}

bool text_commit(struct disk *disk, struct node *node, struct reader text, struct reader original)
{
    LOCAL_BUFFER(saved);
    LOCAL_BUFFER(before);
    LOCAL_BUFFER(bytes);
    if (text.size > LARGEST_TEXT)
        return fail(disk->error, EFBIG, "the text is too long to convert");
    if (!reader_load(text, &saved) || !reader_load(original, &before) ||
        !convert_from_text(&node->entry.metadata, buffer_span(&saved), buffer_span(&before), &bytes,
                           disk->error))
        return false;
    struct reader converted = reader_of_span(buffer_span(&bytes), disk->error);
    return reader_equal(converted, node_reader(node, DATA_FORK)) ||
           node_fill(node, DATA_FORK, converted);
}

bool text_awaits_flush(struct node *node)
{
    const struct open_view *open = file_open_view((struct view){node, VIEW_DATA});
    return open && open->draft >= DRAFT_TRUNCATED;
}

/* A type and its aux type come one at a time, so each starts again from what was written. */
static bool convert_again(struct disk *disk, struct node *node, struct file *file,
                          const struct metadata *before)
{
    LOCAL_BUFFER(text);
    LOCAL_BUFFER(bytes);
    const struct metadata *after = &node->entry.metadata;
    if (file->given_text)
        buffer_append(&text, buffer_span(&file->given_text->bytes));
    else if (convert_read(before, node_reader(node, DATA_FORK), &text) == NOT_CONVERTED &&
             !node_load(node, DATA_FORK, &text))
        return false;
    bool converts = converter_for(after) &&
                    convert_from_text(after, buffer_span(&text), NO_SPAN, &bytes, disk->error);
    if (!buffer_check(&text, disk->error) ||
        !node_set_fork(node, DATA_FORK, buffer_span(converts ? &bytes : &text)))
        return false;
    memo_keep(disk->memos, &file->given_text, &text);
    return true;
}

bool text_update(struct disk *disk, struct node *node, const struct metadata *change)
{
    struct metadata before = node->entry.metadata;
    struct file *file = file_of(node);
    if (!file || !node_update(node, change))
        return false;
    const struct converter *converter = converter_for(&node->entry.metadata);
    bool same_converter = converter == converter_for(&before);
    if (same_converter && (!converter || node->entry.metadata.aux_type == before.aux_type))
        return true;
    file_forget_text(node);
    bool being_made = file->life == NEW || (file->maker && file_has_writers(node));
    uint32_t size = node->entry.size[DATA_FORK];
    if (!disk->options.convert || !being_made || node->is_folder || !size ||
        size > LARGEST_TEXT / 4 || text_awaits_flush(node) || (same_converter && !file->given_text))
        return true;
    return convert_again(disk, node, file, &before);
}
