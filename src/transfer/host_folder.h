/* Which files a host folder holds, once sidecars and macOS's litter are told from them. */
#pragma once

#include "transfer/host_file.h"

struct host_folder {
    struct buffer names; /* strings, in order. A sidecar or a NAPS fork stands for its file. */
    bool has_companions;
    int sidecar_folder; /* its twin under SIDECAR_TREE, or -1 */
};

/* Lists an open host file that is a folder. Free the list even if this fails. */
bool host_folder_list(struct host_folder *list, const struct host_file *folder,
                      struct error *error);
void host_folder_free(struct host_folder *list);

/* Whether a name is one that macOS leaves in folders, and that no disk wants. */
bool host_folder_is_litter(const char *name);

/* Opens the twin, under a SIDECAR_TREE, of the folder that `path` is in. -1 if it has none. */
int host_folder_sidecars_beside(const char *path);
