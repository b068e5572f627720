#include "cli/fetch_prodos.h"

#include "base/io.h"
#include "base/process.h"
#include "block/store/image_file.h"

#include <sha2.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define DISK_NAME "ProDOS_2_4_3.po"
#define DISK_ADDRESS "https://raw.githubusercontent.com/ProDOS-8/ProDOS8-Releases/master/" DISK_NAME
#define DISK_SHA256 "398d333cb2ab92df9f8bb2cf64b946f2567116910eb8359cf4bdee5d4194f0fa"
#define MIRROR_VARIABLE "ORCHARDFS_PRODOS_URL"

enum { LARGEST_DOWNLOAD = 4 << 20 };

static bool download(struct buffer *disk, struct error *error)
{
    const char *mirror = getenv(MIRROR_VARIABLE);
    const char *address = mirror && mirror[0] ? mirror : DISK_ADDRESS;

    const char *const command[] = {"curl",       "-q",
                                   "--globoff",  "--fail",
                                   "--silent",   "--show-error",
                                   "--location", "--connect-timeout",
                                   "15",         "--max-time",
                                   "120",        "--url",
                                   address,      NULL};
    if (!process_run(command, LARGEST_DOWNLOAD, disk, error))
        return fail(error, error->code, "cannot download ProDOS (%s)", error->message);

    char digest[SHA256_DIGEST_STRING_LENGTH];
    SHA256Data(disk->data, disk->size, digest);
    if (strcmp(digest, DISK_SHA256) != 0)
        return fail(error, EIO, "%s is not ProDOS 2.4.3: its SHA-256 is wrong, so it was not kept",
                    address);
    return true;
}

static bool is_right_disk(const char *path)
{
    char digest[SHA256_DIGEST_STRING_LENGTH];
    if (!SHA256File(path, digest))
        return false;
    return strcmp(digest, DISK_SHA256) == 0;
}

static bool cached_disk_will_do(const char *path, const struct arguments *arguments, bool verify)
{
    if (!verify)
        return access(path, F_OK) == 0;
    if (arguments->options[OPTION_FORCE])
        return false;
    return is_right_disk(path);
}

bool prodos_disk_fetch(const struct arguments *arguments, bool verify, struct buffer *path,
                       struct error *error)
{
    LOCAL_BUFFER(folder);
    if (arguments->options[OPTION_CACHE])
        buffer_print(&folder, "%s", arguments->options[OPTION_CACHE]);
    else if (!user_folder("XDG_CACHE_HOME", ".cache", &folder))
        return fail(error, ENOENT, "there is no cache folder; give --cache-dir");

    buffer_print(path, "%s/" DISK_NAME, buffer_text(&folder));
    if (cached_disk_will_do(buffer_text(path), arguments, verify))
        return true;

    LOCAL_BUFFER(disk);
    if (!download(&disk, error)) {
        error_advise(error,
                     "`orchardfs create --boot-from IMAGE` takes ProDOS from a disk that you have");
        return false;
    }

    if (!make_folders(buffer_text(&folder), error))
        return false;

    struct reader content = reader_of_span(buffer_span(&disk), error);
    if (!image_file_save(buffer_text(path), content, (struct saving){.replace = true}))
        return fail_about(error, buffer_text(path));
    return true;
}

static int run(const struct arguments *arguments)
{
    LOCAL_BUFFER(path);
    struct error error;
    if (!prodos_disk_fetch(arguments, true, &path, &error))
        return complain(NULL, &error);

    puts(buffer_text(&path));
    return EXIT_DONE;
}

const struct command fetch_prodos_command = {
    .name = "fetch-prodos",
    .operands = "",
    .options = TAKES(CACHE) | TAKES(FORCE),
    .summary = "Download ProDOS 2.4.3 for `create --bootable`, and print its path",
    .details = MIRROR_VARIABLE " may give the address of a copy of " DISK_NAME ".",
    .example = "fetch-prodos",
    .run = run,
};
