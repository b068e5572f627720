/* The files that a volume's directory no longer lists. A file system finds them, and describes each
 * as runs of bytes on its device. The volume can then be made to show them in place of its own. */
#pragma once

#include "volume/volume.h"

#define LOST_AND_FOUND "lost+found"
#define RUN_OF_ZEROS UINT64_MAX

struct stretch {
    uint64_t offset; /* on the volume's device, or RUN_OF_ZEROS */
    uint32_t size;
};

/* Where a remnant lies: in one of these three. A zeroed one is LOST_AND_FOUND. */
struct whereabouts {
    struct node *live; /* a folder that the directory still lists */
    size_t remnant;    /* a folder that remains_add() gave this number */
};

struct remnant {
    struct whereabouts folder;
    struct disk_name name; /* as it would be stored */
    struct metadata metadata;
    uint32_t size[FORKS];
    bool is_folder;
    bool is_overwritten; /* some of it is a live file's now, or its index is no longer one */
};

/* A file that has left the volume, and of which there is a copy elsewhere. */
struct kept_file {
    const char *path;   /* that it had, spelled, from the volume's root */
    const char *source; /* what `read_kept` knows the copy by */
    struct metadata metadata;
    struct stretch forks[FORKS]; /* within the copy */
};

/* A zeroed one is empty. */
struct remains {
    struct buffer records;
    struct buffer runs;
    struct buffer texts; /* of the kept files */
    bool (*read_kept)(const char *source, uint64_t offset, struct span into, struct error *error);
    size_t lost_files; /* those in or under LOST_AND_FOUND that can be read */
};

/* Adds the next bytes of a fork to a buffer of runs, which starts empty. */
void runs_add(struct buffer *runs, uint64_t offset, uint32_t size);

/* Copies a remnant, and returns its number, which is never 0. `runs` has a buffer for each fork, or
 * is NULL for a folder. A fork whose runs are fewer than its size counts as overwritten. Running
 * out of memory is noted in the remains. Of two with one name, the plain one goes to the
 * first that can be read. */
size_t remains_add(struct remains *remains, const struct remnant *remnant,
                   const struct buffer runs[FORKS]);

/* Copies the description of a kept file. It gets its name ahead of any remnant, and of any kept
 * file that is added later. */
void remains_add_kept(struct remains *remains, const struct kept_file *file);

void remains_free(struct remains *remains);

/* Makes a loaded volume read-only, and replaces its files by the remains, which it takes over even
 * on failure. Of its folders, only those on the way to a remnant stay. It must be the only change
 * in its transaction, and ends that. */
bool remains_show(struct volume *volume, struct remains *remains);
