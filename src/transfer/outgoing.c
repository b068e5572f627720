#include "transfer/outgoing.h"

#include "codec/text/convert.h"

#include <stdarg.h>
#include <stdio.h>

enum { LARGEST_HELD = 2 << 20 }; /* more than any floppy holds */

void outgoing_free(struct outgoing *out)
{
    for (size_t fork = 0; fork < FORKS; fork++)
        buffer_free(&out->held[fork]);
}

void outgoing_remark(const struct node *node, const struct export_options *options,
                     const char *format, ...)
{
    struct error *error = node->volume->error;

    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->message, sizeof error->message, format, arguments);
    va_end(arguments);
    error->code = 0;

    node_blame(node);
    options->complain(options->image_path, error);
}

/* Reads a fork into memory, unless it is large. */
static bool hold(struct outgoing *out, enum fork fork)
{
    struct reader *reader = &out->file.forks[fork];
    if (reader->size > LARGEST_HELD)
        return true;

    if (!reader_load(*reader, &out->held[fork]))
        return false;
    *reader = reader_of_span(buffer_span(&out->held[fork]), reader->error);
    return true;
}

/* Holds the data fork as text. Returns false if it is none. */
static bool hold_as_text(struct outgoing *out)
{
    struct reader *data = &out->file.forks[DATA_FORK];
    if (convert_read(&out->file.metadata, *data, &out->held[DATA_FORK]) == NOT_CONVERTED)
        return false;

    *data = reader_of_span(buffer_span(&out->held[DATA_FORK]), data->error);
    return true;
}

static bool prepare_resource_fork(struct outgoing *out)
{
    out->file.forks[DATA_FORK] = out->file.forks[RESOURCE_FORK];
    if (!hold(out, DATA_FORK))
        return false;

    out->content = out->file.forks[DATA_FORK];
    return true;
}

static bool prepare_whole(struct outgoing *out, struct node *node,
                          const struct export_options *options)
{
    bool wants_text = options->convert && convert_is_text_type(&out->file.metadata);
    bool is_text = wants_text && hold_as_text(out);
    if (!is_text && !hold(out, DATA_FORK))
        return false;
    if (options->metadata != METADATA_NONE && !hold(out, RESOURCE_FORK))
        return false;

    if (wants_text && !is_text)
        outgoing_remark(node, options,
                        "copied as it is, since it holds records or other bytes that are not text");
    if (node->entry.surplus)
        outgoing_remark(
            node, options,
            "it has %u more sector%s past its length, left behind; --sectors copies all",
            node->entry.surplus, node->entry.surplus == 1 ? "" : "s");

    out->content = out->file.forks[DATA_FORK];
    if (metadata_mode_wraps(options->metadata))
        out->content =
            wrapper_write(options->metadata == METADATA_MACBINARY ? MACBINARY : APPLESINGLE,
                          &out->file, &out->wrapped, node->volume->error);
    return true;
}

bool outgoing_prepare(struct outgoing *out, struct node *node, const struct export_options *options)
{
    whole_file_of(node, &out->file);
    if (!node_is_readable(node))
        return false;
    return options->resource_fork ? prepare_resource_fork(out) : prepare_whole(out, node, options);
}
