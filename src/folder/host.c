#include "folder/leftover.h"
#include "folder/loss.h"

#include <stdlib.h>

void host_start(struct host *host, struct image *image, const struct host_options *options,
                struct memos *memos)
{
    *host =
        (struct host){.image = image, .error = image->error, .options = *options, .memos = memos};
    TAILQ_INIT(&host->brief);
    TAILQ_INIT(&host->lasting);
    image->tree.release_state = file_release;
}

void host_keep_forks(struct host *host, const char *image_path,
                     void (*log)(void *context, const char *line), void *context)
{
    host->log = log;
    host->log_context = context;
    rescues_start(&host->rescues, host->image->store->medium, image_path);
    if (host->options.no_trash)
        return;

    trash_start(&host->trash, image_path);
    host->trash.syncs = host->image->options.sync;
    losses_watch(host);
}

bool host_needs_sync(const struct host *host)
{
    return host->rescue_due_since || store_needs_sync(host->image->store);
}

bool host_sync(struct host *host)
{
    bool rescued = leftovers_rescue(host, false);
    return store_sync(host->image->store) && rescued;
}

void host_forget_contents(struct host *host)
{
    FOR_EACH_NODE (node, host->image->tree.root) {
        struct file *file = node->state;
        file_forget_text(node);
        if (file)
            file->fork_was_read = false;
    }
}

void host_forget_node(struct node *node)
{
    struct file *file = node->state;
    if (!file)
        return;
    for (struct open_view *open = file->views; open; open = open->next) {
        if (open->draft == DRAFT_STORED) {
            spool_free(&open->bytes);
            open->draft = NO_DRAFT;
        }
    }
    file_note_sidecar_changed(file, true);
    memo_drop(&file->given_text);
    file->life = STORED;
    file->sidecar = SIDECAR_BY_MODE;
    file->time.source = TIME_ON_DISK;
    file->aux_given = file->aux_kept = 0;
}

bool host_stop(struct host *host)
{
    bool ok = !host->image || leftovers_rescue(host, true);
    rescues_stop(&host->rescues);
    trash_stop(&host->trash);
    buffer_free(&host->losses);
    free(host->buckets);
    return ok;
}
