/* What linux.c does, with POSIX alone. Where that can tell nothing, the answer is the safe one. */
#include "os/system.h"

#include "base/io.h"
#include "base/process.h"
#include "os/posix_host.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { LARGEST_ANSWER = 1 << 20 };

/* ---- Processes: POSIX tells of others only through ps and fuser ---- */

static void describe_process(long process, struct buffer *description)
{
    LOCAL_BUFFER(line);
    struct error ignored;
    char number[24];
    const char *const command[] = {"ps", "-o", "args=", "-p", number, NULL};

    snprintf(number, sizeof number, "%ld", process);
    buffer_print(description, "process %s", number);
    if (!process_run(command, LARGEST_ANSWER, &line, &ignored))
        return;

    const char *words = buffer_text(&line);
    int length = (int)MIN(strcspn(words, "\n"), LONGEST_COMMAND_SHOWN);
    buffer_print(description, " (%.*s)", length, words);
}

void system_folder_user(const char *folder, struct buffer *description)
{
    LOCAL_BUFFER(numbers);
    struct error ignored;
    const char *const command[] = {"fuser", "-c", folder, NULL};

    if (!process_run(command, LARGEST_ANSWER, &numbers, &ignored))
        return;

    long first = strtol(buffer_text(&numbers), NULL, 10);
    if (first > 0)
        describe_process(first, description);
}

bool system_parent_is(const char *program)
{
    (void)program;
    return false;
}

/* ---- Locks ---- */

/* This kind belongs to the process, which loses it by closing any copy. Its flock() stays. */
bool system_lock_bytes(int descriptor, bool locked)
{
    struct flock all = {.l_type = locked ? F_WRLCK : F_UNLCK, .l_whence = SEEK_SET};
    return fcntl(descriptor, F_SETLK, &all) == 0;
}

/* It cannot name one who holds only flock(). */
void system_lock_holder(int descriptor, struct buffer *description)
{
    struct flock all = {.l_type = F_WRLCK, .l_whence = SEEK_SET};
    bool is_locked = fcntl(descriptor, F_GETLK, &all) == 0 && all.l_type != F_UNLCK;

    if (is_locked && all.l_pid > 0)
        describe_process(all.l_pid, description);
    else
        buffer_print(description, "another process");
}

/* ---- Paths and mounts ---- */

/* Resolves all but the last name, and so asks nothing of a mount on that. */
static bool resolve_by_folder(const char *path, struct buffer *resolved)
{
    size_t length = strlen(path);
    while (length > 1 && path[length - 1] == '/')
        length--;

    LOCAL_BUFFER(trimmed);
    LOCAL_BUFFER(folder);
    buffer_append(&trimmed, span_of(path, length));
    path_folder(buffer_text(&trimmed), &folder);

    char real[PATH_MAX];
    if (!realpath(buffer_text(&folder), real))
        return false;

    buffer_print(resolved, "%s/%s", real[1] ? real : "", path_leaf(buffer_text(&trimmed)));
    return true;
}

bool system_resolve(const char *path, struct buffer *resolved)
{
    char real[PATH_MAX];
    if (realpath(path, real)) {
        buffer_print(resolved, "%s", real);
        return true;
    }

    bool leads_nowhere = errno == ENOENT || errno == ENOTDIR || errno == ELOOP;
    return !leads_nowhere && resolve_by_folder(path, resolved);
}

static size_t count_of(const struct buffer *mounts)
{
    return BUFFER_COUNT(mounts, struct listed_mount);
}

static const struct listed_mount *mount_at(const struct buffer *mounts, size_t index)
{
    return &BUFFER_ITEMS(mounts, struct listed_mount)[index];
}

/* It finds only the mounts of this program. */
bool system_find_mount(const char *path, struct system_mount *found)
{
    LOCAL_BUFFER(mounts);
    host_list_our_mounts(&mounts);

    *found = (struct system_mount){0};
    for (size_t i = 0; i < count_of(&mounts); i++)
        if (strcmp(mount_at(&mounts, i)->path, path) == 0)
            *found = mount_at(&mounts, i)->about;
    return found->places > 0;
}

static bool lies_within_any(const struct buffer *mounts, const char *path)
{
    for (size_t i = 0; i < count_of(mounts); i++) {
        const char *outer = mount_at(mounts, i)->path;
        size_t length = strlen(outer);
        if (strncmp(path, outer, length) == 0 && path[length] == '/')
            return true;
    }
    return false;
}

/* A mount is known by its name and the folder that holds it, so it is asked nothing. */
static bool leads_to_our_mount(int folder, const char *name)
{
    LOCAL_BUFFER(mounts);
    host_list_our_mounts(&mounts);

    for (size_t i = 0; i < count_of(&mounts); i++) {
        const char *path = mount_at(&mounts, i)->path;
        if (strcmp(path_leaf(path), name) != 0 || lies_within_any(&mounts, path))
            continue;

        LOCAL_BUFFER(holder);
        path_folder(path, &holder);
        if (name_leads_to(AT_FDCWD, buffer_text(&holder), folder) == TO_THIS_FILE)
            return true;
    }
    return false;
}

bool system_look_at(int folder, dev_t device, const char *name, struct stat *status, bool *is_ours)
{
    (void)device;

    *is_ours = leads_to_our_mount(folder, name);
    if (*is_ours) {
        *status = (struct stat){.st_mode = S_IFDIR | 0755};
        return true;
    }
    return fstatat(folder, name, status, AT_SYMLINK_NOFOLLOW) == 0;
}

/* ---- Open files ---- */

/* The next sync does it all. */
void system_start_writeback(int descriptor, uint64_t offset, uint64_t size)
{
    (void)descriptor;
    (void)offset;
    (void)size;
}

/* ---- Memory ---- */

void *system_allocate_large_page(void)
{
    return malloc(LARGE_PAGE);
}
