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
    if (!disk->options.convert || node->is_folder || !converter_for(&node->entry.metadata))
        return false;
    struct file *file = file_of(node);
    if (!file)
        return false;

    if (!file->examined)
        decode(disk, node, file);
    return file->conversion != NOT_CONVERTED;
}

bool text_is_read_only(const struct disk *disk, struct node *node)
{
    return text_is_converted(disk, node) && file_peek(node)->conversion == CONVERTED_READ_ONLY;
}

bool text_show(struct disk *disk, struct node *node, struct reader *shown)
{
    if (!text_is_converted(disk, node)) {
        *shown = file_fork(node, DATA_FORK);
        return true;
    }

    struct file *file = node->state;
    if (!file->text)
        decode(disk, node, file);
    if (!file->text)
        return fail(disk->error, EIO, "it can no longer be read as text");

    *shown = reader_of_span(buffer_span(&file->text->bytes), disk->error);
    return true;
}

/* Whether the two have the same bytes in the sector that starts at `at`. */
static bool is_same_sector(struct span a, struct span b, size_t at)
{
    return span_equal(span_slice(a, at, SECTOR_SIZE), span_slice(b, at, SECTOR_SIZE));
}

/* Makes `bytes` the file's data, and writes only the runs of sectors that differ. */
static bool store_changes(struct node *node, struct span bytes)
{
    LOCAL_BUFFER(loaded);
    if (!node_resize(node, DATA_FORK, MIN(bytes.size, node->entry.size[DATA_FORK])))
        return false;
    if (!node_load(node, DATA_FORK, &loaded))
        return false;

    struct span stored = buffer_span(&loaded);
    for (size_t at = 0; at < bytes.size; at += SECTOR_SIZE) {
        size_t start = at;
        while (at < bytes.size && !is_same_sector(stored, bytes, at))
            at += SECTOR_SIZE;

        if (!node_write(node, DATA_FORK, start, span_slice(bytes, start, at - start)))
            return false;
    }
    return true;
}

bool text_commit(struct disk *disk, struct node *node, struct reader text, struct reader original)
{
    LOCAL_BUFFER(saved);
    LOCAL_BUFFER(before);
    LOCAL_BUFFER(bytes);
    if (text.size > LARGEST_TEXT)
        return fail(disk->error, EFBIG, "text of more than %d MiB is not converted",
                    LARGEST_TEXT >> 20);

    if (!reader_load(text, &saved) || !reader_load(original, &before))
        return false;
    if (!convert_from_text(&node->entry.metadata, buffer_span(&saved), buffer_span(&before), &bytes,
                           disk->error))
        return false;

    return store_changes(node, buffer_span(&bytes));
}

bool text_awaits_flush(struct node *node)
{
    const struct open_view *open = file_open_view((struct view){node, VIEW_DATA});
    return open && draft_is_unstored(open);
}

/* A type and its aux type come one at a time, so each starts again from what was written. */
static bool load_written_text(struct node *node, const struct metadata *before, struct buffer *text)
{
    const struct memo *given = file_peek(node)->given_text;
    if (given) {
        buffer_append(text, buffer_span(&given->bytes));
        return true;
    }

    if (convert_read(before, node_reader(node, DATA_FORK), text) != NOT_CONVERTED)
        return true;
    return node_load(node, DATA_FORK, text);
}

static bool convert_again(struct disk *disk, struct node *node, struct file *file,
                          const struct metadata *before)
{
    LOCAL_BUFFER(text);
    LOCAL_BUFFER(bytes);
    const struct metadata *after = &node->entry.metadata;

    if (!load_written_text(node, before, &text))
        return false;

    bool is_converted = false;
    if (converter_for(after))
        is_converted = convert_from_text(after, buffer_span(&text), NO_SPAN, &bytes, disk->error);
    if (!buffer_check(&text, disk->error))
        return false;
    if (!node_set_fork(node, DATA_FORK, buffer_span(is_converted ? &bytes : &text)))
        return false;

    memo_keep(disk->memos, &file->given_text, &text);
    return true;
}

/* Whether its data is text that a copy has just stored, before it could give the type. */
static bool holds_fresh_text(const struct disk *disk, struct node *node)
{
    if (!disk->options.convert || node->is_folder || text_awaits_flush(node))
        return false;

    uint32_t size = node->entry.size[DATA_FORK];
    if (size == 0 || size > LARGEST_TEXT)
        return false;

    const struct file *file = file_peek(node);
    return file->life == NEW || (file->maker && file_has_writers(node));
}

bool text_update(struct disk *disk, struct node *node, const struct metadata *change)
{
    struct metadata before = node->entry.metadata;
    struct file *file = file_of(node);
    if (!file || !node_update(node, change))
        return false;

    const struct converter *converter = converter_for(&node->entry.metadata);
    bool has_new_encoding =
        converter && metadata_encoding(&node->entry.metadata) != metadata_encoding(&before);
    bool has_new_converter = converter != converter_for(&before) || has_new_encoding;
    bool has_new_aux_type = converter && node->entry.metadata.aux_type != before.aux_type;
    if (!has_new_converter && !has_new_aux_type)
        return true;

    file_forget_content(node);
    if (!holds_fresh_text(disk, node))
        return true;
    if (!has_new_converter && !file->given_text)
        return true;
    return convert_again(disk, node, file, &before);
}
