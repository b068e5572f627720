/* The bytes of a view. A fork is read and written in place. A sidecar or a converted file only
 * makes sense whole, so writes to one gather in a draft, which is stored when it is flushed. */
#include "codec/wrapper/applefile.h"
#include "folder/state.h"
#include "volume/change.h"

static const struct draft *draft_seen(struct view view)
{
    return &state_seen(view.node)->views[view.kind].draft;
}

/* A file that cannot be read is left unconverted, to fail when it is read. */
static enum conversion decode(struct node *node, struct buffer *text)
{
    LOCAL_BUFFER(bytes);
    if (!node_load(node, DATA_FORK, &bytes))
        return NOT_CONVERTED;
    return convert_to_text(&node->entry.metadata, buffer_span(&bytes), text);
}

bool content_is_converted(const struct host *host, struct view view)
{
    struct node *node = view.node;
    if (view.kind != VIEW_DATA || !host->options.convert || node->is_folder ||
        !converter_for(&node->entry.metadata))
        return false;
    struct state *state = state_of(node);
    if (state && !state->examined) {
        LOCAL_BUFFER(text);
        state->conversion = decode(node, &text);
        state->text_size = text.size;
        state->examined = true;
    }
    return state && state->conversion != NOT_CONVERTED;
}

static bool uses_draft(const struct host *host, struct view view)
{
    return view.kind == VIEW_SIDECAR || draft_seen(view)->loaded ||
           content_is_converted(host, view);
}

bool host_needs_flush(const struct host *host, struct view view)
{
    return view.kind == VIEW_SIDECAR || (view.kind == VIEW_DATA && host->options.convert);
}

bool host_content_is_stable(const struct host *host, struct view view)
{
    return view.node->volume->read_only || (view.kind == VIEW_DATA && !host->options.convert);
}

static void sidecar_header(const struct node *node, struct buffer *header)
{
    appledouble_header(&node->entry.metadata, node->entry.size[RESOURCE_FORK], header);
}

bool content_load(struct host *host, struct view view, struct buffer *bytes)
{
    if (draft_seen(view)->loaded) {
        buffer_append(bytes, buffer_span(&draft_seen(view)->bytes));
        return buffer_check(bytes, host->error);
    }
    if (content_is_converted(host, view))
        return decode(view.node, bytes) != NOT_CONVERTED;
    if (view.kind == VIEW_SIDECAR)
        sidecar_header(view.node, bytes);
    return view.node->is_folder || node_load(view.node, view_fork(view), bytes);
}

/* With `blank`, the caller is about to empty it anyway. */
static struct draft *load_draft(struct host *host, struct view view, bool blank)
{
    struct state *state = state_of(view.node);
    struct draft *draft = state ? &state->views[view.kind].draft : NULL;
    if (!draft || draft->loaded)
        return draft;
    draft->loaded = blank || content_load(host, view, &draft->bytes);
    if (!draft->loaded)
        buffer_free(&draft->bytes);
    return draft->loaded ? draft : NULL;
}

bool content_keep_open_views(struct host *host, struct node *node)
{
    for (struct view view = {node, VIEW_DATA}; view.kind < VIEW_KINDS; view.kind++) {
        if (!host_is_open(view) || draft_seen(view)->loaded)
            continue;
        buffer_append(&host->doomed, span_of(&node, sizeof(struct node *)));
        struct draft *draft =
            buffer_check(&host->doomed, host->error) ? load_draft(host, view, false) : NULL;
        if (!draft)
            return false;
        draft->spare = true;
    }
    return true;
}

static bool is_alive(const struct host *host, struct view view)
{
    return !node_is_removed(view.node) || host_is_open(view) || view.node->is_folder ||
           fail(host->error, ESTALE, "it has been removed");
}

bool host_status(struct host *host, struct view view, struct view_status *status)
{
    const struct entry *entry = &view.node->entry;
    if (!is_alive(host, view))
        return false;
    *status = (struct view_status){.size = entry->size[view_fork(view)],
                                   .blocks = entry->blocks,
                                   .modified = date_to_host(entry->metadata.modified),
                                   .read_only = entry->metadata.locked &&
                                                !state_seen(view.node)->lock_deferred};
    if (draft_seen(view)->loaded) {
        status->size = draft_seen(view)->bytes.size;
    } else if (view.kind == VIEW_SIDECAR) {
        LOCAL_BUFFER(header);
        sidecar_header(view.node, &header);
        status->size += header.size;
    } else if (content_is_converted(host, view)) {
        status->size = state_seen(view.node)->text_size;
    }
    if (content_is_converted(host, view))
        status->read_only |= state_seen(view.node)->conversion == CONVERTED_READ_ONLY;
    /* The file counts the blocks of both forks. But tar takes a file with none to be all zeros. */
    if (view.kind != VIEW_DATA)
        status->blocks = MIN(status->size, 1);
    return true;
}

/* ---- Reading ---- */

static bool read_fork(struct view view, uint64_t offset, struct span *into)
{
    uint64_t size = view.node->entry.size[view_fork(view)];
    *into = span_slice(*into, 0, size - MIN(size, offset));
    return node_read(view.node, view_fork(view), MIN(size, offset), *into);
}

static void read_memory(struct span bytes, uint64_t offset, struct span *into)
{
    struct span wanted = span_slice(bytes, offset, into->size);
    span_put(*into, 0, wanted);
    into->size = wanted.size;
}

static bool read_sidecar(struct host *host, struct view view, uint64_t offset, struct span *into)
{
    LOCAL_BUFFER(header);
    struct span first = *into;
    sidecar_header(view.node, &header);
    read_memory(buffer_span(&header), offset, &first);
    struct span rest = span_from(*into, first.size);
    if (!buffer_check(&header, host->error) ||
        (!view.node->is_folder && !read_fork(view, offset - MIN(offset, header.size), &rest)))
        return false;
    into->size = first.size + (view.node->is_folder ? 0 : rest.size);
    return true;
}

bool host_read(struct host *host, struct view view, uint64_t offset, struct span *into)
{
    if (!is_alive(host, view))
        return false;
    if (!uses_draft(host, view))
        return read_fork(view, offset, into);
    if (!draft_seen(view)->loaded && view.kind == VIEW_SIDECAR)
        return read_sidecar(host, view, offset, into);
    /* Text is kept for the next read only where a close will come to free it. */
    LOCAL_BUFFER(text);
    bool keep = host_is_open(view);
    if (keep ? !load_draft(host, view, false) : !content_load(host, view, &text))
        return false;
    read_memory(buffer_span(keep ? &draft_seen(view)->bytes : &text), offset, into);
    return true;
}

bool host_seek(struct host *host, struct view view, bool hole, uint64_t *offset)
{
    struct view_status status;
    if (!host_status(host, view, &status))
        return false;
    if (!uses_draft(host, view))
        return node_seek(view.node, view_fork(view), hole, offset);
    if (*offset >= status.size)
        return fail(host->error, ENXIO, "that offset is past the end");
    *offset = hole ? status.size : *offset;
    return true;
}

/* ---- Opening and closing ---- */

static bool store_draft(struct host *host, struct view view)
{
    struct draft *draft = &state_of(view.node)->views[view.kind].draft;
    if (node_is_removed(view.node))
        return true;
    if (draft->failed)
        return fail(host->error, EIO, "a write failed, so the file was left as it was");
    struct metadata date = {0};
    metadata_merge(&date, &view.node->entry.metadata, draft->dated ? KNOWN_MODIFIED : 0);
    if (!host_finish(host, view.node,
                     absorb(host, view, buffer_span(&draft->bytes)) &&
                         node_update(view.node, &date)))
        return false;
    draft->written = draft->truncated = false;
    return true;
}

bool host_flush(struct host *host, struct view view)
{
    return !draft_seen(view)->written || store_draft(host, view);
}

bool host_open(struct host *host, struct view view, bool for_writing)
{
    struct state *state = is_alive(host, view) ? state_of(view.node) : NULL;
    if (!state || (for_writing && !node_is_writable(view.node)))
        return false;
    if (for_writing && content_is_converted(host, view) && state->conversion == CONVERTED_READ_ONLY)
        return fail(host->error, EACCES, "this program cannot be edited as text");
    state->placeholder &= !for_writing || view.kind != VIEW_DATA;
    state->views[view.kind].opens++;
    state->views[view.kind].writers += for_writing;
    return true;
}

bool host_is_open(struct view view)
{
    return state_seen(view.node)->views[view.kind].opens > 0;
}

/* A file that was made only for a sidecar goes again if that came to nothing. */
static void drop_unused_placeholder(struct host *host, struct view view)
{
    struct state *state = state_of(view.node);
    struct error cause = *host->error;
    if (view.kind != VIEW_SIDECAR || state->companion_written || node_is_removed(view.node))
        return;
    state->views[VIEW_SIDECAR].created = false;
    if (state->placeholder && !state->views[VIEW_DATA].opens && !view.node->entry.size[DATA_FORK] &&
        !view.node->entry.size[RESOURCE_FORK])
        host_finish(host, view.node, node_remove(view.node));
    *host->error = cause;
}

bool host_close(struct host *host, struct view view, bool was_writing)
{
    struct state *whole = state_of(view.node);
    struct view_state *state = &whole->views[view.kind];
    struct draft *draft = &state->draft;
    bool last_writer = was_writing && state->writers == 1;
    /* A sidecar that was made and never written has nothing to say. */
    bool unwritten = view.kind == VIEW_SIDECAR && state->created && !whole->companion_written;
    bool pending =
        draft->written ||
        (draft->truncated &&
         (!unwritten || (!node_is_removed(view.node) && is_rsync_temporary(view.node, NO_SPAN))));
    bool ok = !last_writer || !pending || store_draft(host, view);
    state->opens--;
    state->writers -= was_writing;
    whole->lock_deferred &= !last_writer;
    if (!state->opens || (last_writer && !node_is_removed(view.node))) {
        draft_discard(draft);
        whole->examined &= !last_writer;
    }
    if (last_writer)
        drop_unused_placeholder(host, view);
    return ok;
}

/* ---- Writing ---- */

static bool finish_in_place(struct host *host, struct view view, bool ok)
{
    struct state *state = view.kind == VIEW_FORK ? state_of(view.node) : NULL;
    if (!host_finish(host, view.node, ok && node_touch(view.node)))
        return false;
    if (state)
        state->has_own_fork = true;
    else if (view.node->host)
        buffer_free(&state_of(view.node)->given_text);
    return true;
}

static bool resize_draft(struct host *host, struct draft *draft, uint64_t size)
{
    if (size <= LARGEST_TEXT)
        buffer_resize(&draft->bytes, (size_t)size);
    bool ok = size <= LARGEST_TEXT ? buffer_check(&draft->bytes, host->error)
                                   : fail(host->error, EFBIG, "the file is too large");
    draft->failed |= !ok;
    draft->dated = false;
    return ok;
}

bool host_write(struct host *host, struct view view, uint64_t offset, struct span bytes)
{
    if (!uses_draft(host, view))
        return finish_in_place(host, view, node_write(view.node, view_fork(view), offset, bytes));
    struct draft *draft = load_draft(host, view, false);
    if (!draft || !resize_draft(host, draft, MAX(draft->bytes.size, offset + bytes.size)))
        return false;
    span_put(buffer_span(&draft->bytes), offset, bytes);
    draft->written = true;
    return true;
}

bool host_truncate(struct host *host, struct view view, uint64_t size)
{
    if (!uses_draft(host, view))
        return is_alive(host, view) &&
               finish_in_place(host, view, node_resize(view.node, view_fork(view), size));
    /* truncate() by name is an open, a truncation and a close. */
    if (!host_open(host, view, true))
        return false;
    struct draft *draft = load_draft(host, view, size == 0);
    bool ok = draft && resize_draft(host, draft, size);
    if (ok)
        draft->truncated = true;
    return host_close(host, view, true) && ok;
}
