#include "cli/cli.h"

#include "base/charset.h"
#include "fuse/mount.h"

#include <stdlib.h>
#include <unistd.h>

struct request {
    struct mount_options options;
    struct buffer for_fuse;
};

/* What fstab holds for mount(8) and systemd, which pass it on. */
static bool is_for_others(const char *name)
{
    static const char *const names[] = {
        "",         "defaults",   "auto",        "noauto",     "user",    "nouser",
        "users",    "owner",      "group",       "nofail",     "_netdev", "comment",
        "relatime", "norelatime", "strictatime", "nodiratime", "lazytime"};
    for (size_t i = 0; i < COUNT(names); i++)
        if (strcmp(name, names[i]) == 0)
            return true;
    return strncmp(name, "x-", 2) == 0;
}

static bool set_flag(struct mount_options *options, const char *name, struct suggestion *suggestion)
{
    const struct {
        const char *name;
        bool *flag;
    } flags[] = {
        {"sync", &options->image_options.sync},
        {"shared", &options->shared},
        {"nosidecars", &options->disk_options.no_sidecars},
        {"notrash", &options->disk_options.no_trash},
        {"bundle", &options->disk_options.bundle},
        {"convert", &options->disk_options.convert},
        {"previews", &options->disk_options.previews},
        {"folders", &options->image_options.volume.finder_folders},
        {"fitnames", &options->disk_options.fit_names},
        {"uppercase", &options->image_options.volume.uppercase},
        {"nosparse", &options->image_options.volume.no_sparse},
        {"sectors", &options->image_options.volume.sectors},
        {"debug", &options->debug},
    };
    for (size_t i = 0; i < COUNT(flags); i++) {
        if (strcmp(name, flags[i].name) == 0)
            return *flags[i].flag = true;
        suggestion_offer(suggestion, flags[i].name);
    }
    if (strcmp(name, "ro") != 0 && strcmp(name, "rw") != 0)
        return false;
    options->must_write = name[1] == 'w';
    options->image_options.access = options->must_write ? ACCESS_WRITE : ACCESS_GLANCE;
    return true;
}

static bool set_metadata(struct mount_options *options, const char *value)
{
    return metadata_mode_parse(value, MOUNT_METADATA_MODES, &options->disk_options.metadata) ||
           !complain_of_usage(&mount_command,
                              "metadata is xattr, appledouble, naps or filename, not '%s'", value);
}

static bool set_number(struct mount_options *options, const char *name, const char *value)
{
    uint64_t number = 0;
    bool ok = parse_number(value, UINT32_MAX, &number);
    if (strcmp(name, "umask") == 0) {
        char *end;
        number = strtoul(value, &end, 8);
        ok = value[0] && !*end && number <= 0777;
        options->umask = (mode_t)number;
    } else if (strcmp(name, "uid") == 0) {
        options->uid = (uid_t)number;
    } else if (strcmp(name, "gid") == 0) {
        options->gid = (gid_t)number;
    } else {
        ok = ok && number > 0;
        options->image_options.partition = (unsigned)number;
    }
    return ok ||
           !complain_of_usage(&mount_command, "'%s' is not a number that %s= takes", value, name);
}

static bool set_option(struct request *request, char *option)
{
    static const char *const valued[] = {"metadata", "uid", "gid", "umask", "partition"};
    char *value = option;
    const char *name = strsep(&value, "=");
    struct suggestion suggestion = {.typed = name};
    if (is_for_others(name) || (!value && set_flag(&request->options, name, &suggestion)))
        return true;
    if (strcmp(name, "fs") == 0) {
        request->options.image_options.filesystem =
            arguments_filesystem(&mount_command, value ? value : "");
        return request->options.image_options.filesystem;
    }
    for (size_t i = 0; i < COUNT(valued); i++) {
        if (strcmp(name, valued[i]) == 0)
            return i == 0 ? set_metadata(&request->options, value ? value : "")
                          : set_number(&request->options, name, value ? value : "");
        suggestion_offer(&suggestion, valued[i]);
    }
    if (suggestion.best && strcmp(name, "async") != 0 && strcmp(name, "suid") != 0)
        return !complain_of_usage(&mount_command, "there is no mount option %s; did you mean %s?",
                                  name, suggestion.best);
    buffer_print(&request->for_fuse, "%s%s%s%s", request->for_fuse.size ? "," : "", name,
                 value ? "=" : "", value ? value : "");
    return true;
}

static bool read_options(const struct arguments *arguments, struct request *request)
{
    LOCAL_BUFFER(list);
    const char *metadata = arguments->options[OPTION_METADATA];
    buffer_print(&list, "%s%s", buffer_text(&arguments->mount_options),
                 arguments->options[OPTION_READ_ONLY] ? ",ro" : "");
    char *rest = (char *)list.data;
    for (char *option; (option = strsep(&rest, ","));)
        if (!set_option(request, option))
            return false;
    if (request->options.image_options.volume.sectors && request->options.disk_options.convert)
        return !complain_of_usage(&mount_command, "give sectors or convert, not both");
    if (request->options.disk_options.previews)
        request->options.image_options.access = ACCESS_GLANCE;
    if (request->options.shared && request->options.image_options.access == ACCESS_WRITE)
        request->options.image_options.access = ACCESS_SHARED;
    request->options.fuse_options = buffer_text(&request->for_fuse);
    /* mount(8) passes rw unasked, also by way of mount.fuse, and expects a fall back. */
    if (request->options.must_write && (arguments->is_mount_helper || system_parent_is("mount")))
        request->options.must_write = false;
    if (request->options.must_write && request->options.disk_options.previews)
        return !complain_of_usage(&mount_command,
                                  "previews mounts read-only; give it or rw, not both");
    request->options.foreground |= request->options.debug;
    return !metadata || set_metadata(&request->options, metadata);
}

static int run(const struct arguments *arguments)
{
    static const int statuses[] = {
        [MOUNT_DONE] = EXIT_DONE, [MOUNT_FAILED] = EXIT_FAILED, [MOUNT_BAD_OPTION] = EXIT_USAGE};
    struct request request = {.options = {
                                  .image = arguments->operands[0],
                                  .folder = arguments->operands[1],
                                  .image_options = {.access = ACCESS_WRITE,
                                                    .partition = arguments->partition,
                                                    .filesystem = arguments->filesystem},
                                  .foreground = arguments->options[OPTION_FOREGROUND],
                                  .debug = arguments->options[OPTION_DEBUG],
                                  .uid = getuid(),
                                  .gid = getgid(),
                                  .umask = 022,
                                  .tell = tell,
                              }};
    int status = EXIT_USAGE;
    if (read_options(arguments, &request))
        status = arguments->only_pretend ? EXIT_DONE : statuses[mount_run(&request.options)];
    buffer_free(&request.for_fuse);
    return status;
}

const struct command mount_command = {
    .name = "mount",
    .operands = "IMAGE DIR",
    .fewest = 2,
    .most = 2,
    .options = TAKES(MOUNT) | TAKES(FOREGROUND) | TAKES(READ_ONLY) | TAKES(METADATA) |
               CHOOSES_VOLUME | TAKES(DEBUG),
    .summary = "Show an image, or a whole collection, as a folder",
    .details =
        "The word `mount` may be left out. IMAGE may be a folder or a zip: each image in it\n"
        "then shows as a read-only folder. Besides libfuse's own, -o takes:\n"
        "  ro, rw              read-only, or writable or not at all\n"
        "  uid=, gid=, umask=  who owns the files, and their modes\n"
        "  sync                each change reaches stable storage at once\n"
        "  shared              take turns at writing with emulators and other programs\n"
        "  metadata=MODE       xattr (the default), appledouble, naps or filename\n"
        "  nosidecars          list no ._NAME files\n"
        "  notrash             keep no copy of a resource fork that is removed or replaced\n"
        "  bundle              list a file with a fork as one NAME.bin or NAME.as\n"
        "  convert             text and Applesoft read and write as UTF-8\n"
        "  previews            read-only, with a .png, .txt or .csv for each picture or document\n"
        "  folders             show the Finder's folders on an MFS disk\n"
        "  fitnames            store an illegal name as the closest legal one\n"
        "  uppercase           write no lower-case flags, for ProDOS 8 before 1.8\n"
        "  nosparse            store blocks of zeros\n"
        "  sectors             a DOS file is all its sectors, with header and surplus\n"
        "  fs=KIND             mount that half of a hybrid disk, such as dos\n"
        "  partition=N         mount one partition of a drive",
    .example = "disk.po mnt -o convert",
    .run = run,
};
