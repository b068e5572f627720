#include "folder/leftover.h"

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

bool host_needs_sync(const struct host *host)
{
    return host->rescue_due_since || store_needs_sync(host->image->store);
}

bool host_sync(struct host *host)
{
    bool rescued = leftovers_rescue(host, false);
    return store_sync(host->image->store) && rescued;
}

bool host_stop(struct host *host)
{
    bool ok = !host->image || leftovers_rescue(host, true);
    rescues_stop(&host->rescues);
    free(host->buckets);
    return ok;
}
