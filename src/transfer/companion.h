/* Companions are the host files that hold part of another: its sidecar, or its NAPS fork. A name
 * here is relative to the open `folder`, and may have slashes. */
#pragma once

#include "base/buffer.h"

/* Where macOS's zip puts sidecars, in a tree of the same shape as the files'. */
#define SIDECAR_TREE "__MACOSX"

/* Where Basilisk II and SheepShaver keep the forks and the Finder information of a folder's files,
 * each under its file's name. */
#define BASILISK_FORKS ".rsrc"
#define BASILISK_INFO ".finf"

/* Whether `name` is one of those two folders. */
bool companion_is_basilisk_folder(int folder, const char *name);

/* Opens a file to read, and does not wait if it is a pipe. Returns -1, with errno set, if not. */
int companion_open(int folder, const char *name);

/* Puts the name of a file's sidecar in an empty buffer, and returns the folder that it is in. If it
 * has none, that is the usual name. `sidecar_folder` is the twin under SIDECAR_TREE, or -1. */
int companion_find_sidecar(int folder, int sidecar_folder, const char *name,
                           struct buffer *sidecar);

/* Whether `name` is a companion. If so, the empty buffer gets the name of the file that it belongs
 * to, which need not exist. */
bool companion_owner(int folder, const char *name, struct buffer *owner);
