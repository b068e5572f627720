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

/* ---- One option. Each of these that fails has complained. ---- */

/* The flag that an option with no value sets, or NULL. */
static bool *find_flag(struct mount_options *options, struct suggestion *suggestion)
{
    const struct {
        const char *name;
        bool *flag;
    } flags[] = {
        {"sync", &options->vfs.image.sync},
        {"shared", &options->shared},
        {"nosidecars", &options->vfs.disk.no_sidecars},
        {"notrash", &options->vfs.disk.no_trash},
        {"bundle", &options->vfs.disk.bundle},
        {"convert", &options->vfs.disk.convert},
        {"previews", &options->vfs.disk.previews},
        {"deleted", &options->vfs.image.deleted},
        {"folders", &options->vfs.image.volume.finder_folders},
        {"nested", &options->vfs.nested},
        {"fitnames", &options->vfs.disk.fit_names},
        {"uppercase", &options->vfs.image.volume.uppercase},
        {"nosparse", &options->vfs.image.volume.no_sparse},
        {"sectors", &options->vfs.image.volume.sectors},
        {"quiet", &options->quiet},
        {"debug", &options->debug},
    };

    for (size_t i = 0; i < COUNT(flags); i++) {
        if (strcmp(suggestion->typed, flags[i].name) == 0)
            return flags[i].flag;
        suggestion_offer(suggestion, flags[i].name);
    }
    return NULL;
}

static void set_writing(struct mount_options *options, bool writes)
{
    options->must_write = writes;
    options->vfs.image.access = writes ? ACCESS_WRITE : ACCESS_GLANCE;
}

static bool set_filesystem(struct mount_options *options, const char *value)
{
    options->vfs.image.filesystem = arguments_filesystem(&mount_command, value);
    return options->vfs.image.filesystem != NULL;
}

static bool set_encoding(struct mount_options *options, const char *value)
{
    return arguments_encoding(&mount_command, value, &options->vfs.image.volume.encoding);
}

static bool set_metadata(struct mount_options *options, const char *value)
{
    if (metadata_mode_parse(value, MOUNT_METADATA_MODES, &options->vfs.disk.metadata))
        return true;

    complain_of_usage(&mount_command,
                      "metadata is xattr, appledouble, macos, naps or filename, not '%s'", value);
    return false;
}

static bool refuse_number(const char *name, const char *value)
{
    complain_of_usage(&mount_command, "'%s' is not a number that %s= takes", value, name);
    return false;
}

static bool set_uid(struct mount_options *options, const char *value)
{
    uint64_t number;
    if (!parse_number(value, UINT32_MAX, &number))
        return refuse_number("uid", value);

    options->uid = (uid_t)number;
    return true;
}

static bool set_gid(struct mount_options *options, const char *value)
{
    uint64_t number;
    if (!parse_number(value, UINT32_MAX, &number))
        return refuse_number("gid", value);

    options->gid = (gid_t)number;
    return true;
}

static bool set_umask(struct mount_options *options, const char *value)
{
    char *end;
    unsigned long mask = strtoul(value, &end, 8);
    if (!value[0] || *end || mask > 0777)
        return refuse_number("umask", value);

    options->umask = (mode_t)mask;
    return true;
}

static bool set_partition(struct mount_options *options, const char *value)
{
    uint64_t number;
    if (!parse_number(value, UINT32_MAX, &number) || number == 0)
        return refuse_number("partition", value);

    options->vfs.image.partition = (unsigned)number;
    return true;
}

typedef bool value_setter(struct mount_options *options, const char *value);

/* What takes the value of an option, or NULL. */
static value_setter *find_setter(struct suggestion *suggestion)
{
    static const struct {
        const char *name;
        value_setter *set;
    } setters[] = {{"metadata", set_metadata}, {"encoding", set_encoding},
                   {"uid", set_uid},           {"gid", set_gid},
                   {"umask", set_umask},       {"partition", set_partition}};

    /* It is too short to be suggested: it is close to too many of libfuse's own. */
    if (strcmp(suggestion->typed, "fs") == 0)
        return set_filesystem;

    for (size_t i = 0; i < COUNT(setters); i++) {
        if (strcmp(suggestion->typed, setters[i].name) == 0)
            return setters[i].set;
        suggestion_offer(suggestion, setters[i].name);
    }
    return NULL;
}

/* `value` may be NULL. */
static bool pass_to_fuse(struct request *request, const struct suggestion *suggestion,
                         const char *value)
{
    const char *name = suggestion->typed;
    bool only_looks_mistyped = strcmp(name, "async") == 0 || strcmp(name, "suid") == 0;
    if (suggestion->best && !only_looks_mistyped) {
        suggest_usage("there is no mount option %s; did you mean %s?", name, suggestion->best);
        return false;
    }

    buffer_print(&request->for_fuse, "%s%s", request->for_fuse.size ? "," : "", name);
    if (value)
        buffer_print(&request->for_fuse, "=%s", value);
    return true;
}

static bool set_option(struct request *request, char *option)
{
    char *value = option;
    const char *name = strsep(&value, "=");
    struct suggestion suggestion = {.typed = name};
    if (is_for_others(name))
        return true;

    bool is_rw = strcmp(name, "rw") == 0;
    if (!value && (is_rw || strcmp(name, "ro") == 0)) {
        set_writing(&request->options, is_rw);
        return true;
    }

    bool *flag = value ? NULL : find_flag(&request->options, &suggestion);
    if (flag) {
        *flag = true;
        return true;
    }

    value_setter *set = find_setter(&suggestion);
    if (set)
        return set(&request->options, value ? value : "");
    return pass_to_fuse(request, &suggestion, value);
}

/* ---- The command ---- */

/* Works out what follows from the options together. Returns what is wrong with them, or NULL. */
static const char *reconcile(struct mount_options *options, const struct arguments *arguments)
{
    struct image_options *image = &options->vfs.image;
    const struct disk_options *disk = &options->vfs.disk;

    if (image->volume.sectors && disk->convert)
        return "give sectors or convert, not both";

    /* mount(8) passes rw unasked, also by way of mount.fuse, and expects a fall back. */
    if (options->must_write && (arguments->is_mount_helper || system_parent_is("mount")))
        options->must_write = false;
    if (options->must_write && disk->previews)
        return "previews mounts read-only; give it or rw, not both";
    if (options->must_write && image->deleted)
        return "deleted mounts read-only; give it or rw, not both";
    if (options->vfs.nested && image->deleted)
        return "give nested or deleted, not both; a path may lead to an image on a disk";

    if (disk->previews || image->deleted)
        image->access = ACCESS_GLANCE;
    if (options->shared && image->access == ACCESS_WRITE)
        image->access = ACCESS_SHARED;
    if (options->debug)
        options->foreground = true;
    return NULL;
}

static bool read_options(const struct arguments *arguments, struct request *request)
{
    LOCAL_BUFFER(list);
    buffer_print(&list, "%s%s", buffer_text(&arguments->mount_options),
                 arguments->options[OPTION_READ_ONLY] ? ",ro" : "");

    for (char *rest = (char *)list.data; rest;) {
        char *option = strsep(&rest, ",");
        if (!set_option(request, option))
            return false;
    }
    request->options.fuse_options = buffer_text(&request->for_fuse);

    const char *conflict = reconcile(&request->options, arguments);
    if (conflict) {
        complain_of_usage(&mount_command, "%s", conflict);
        return false;
    }

    const char *metadata = arguments->options[OPTION_METADATA];
    return metadata ? set_metadata(&request->options, metadata) : true;
}

static int run(const struct arguments *arguments)
{
    static const int statuses[] = {
        [MOUNT_DONE] = EXIT_DONE, [MOUNT_FAILED] = EXIT_FAILED, [MOUNT_BAD_OPTION] = EXIT_USAGE};
    struct request request = {.options = {
                                  .image = arguments->operands[0],
                                  .folder = arguments->operands[1],
                                  .vfs.image = {.access = ACCESS_WRITE,
                                                .partition = arguments->partition,
                                                .filesystem = arguments->filesystem,
                                                .volume.encoding = arguments->encoding},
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
        "The word `mount` may be left out. IMAGE may be an archive, such as a .sit or a .shk.\n"
        "If it is a folder or a zip, each image in it shows as a read-only folder.\n\n"
        "Besides libfuse's own, -o takes:\n"
        "  ro, rw              read-only, or writable or not at all\n"
        "  uid=, gid=, umask=  who owns the files, and their modes\n"
        "  quiet               accept chown, which changes nothing, for root's cp -a and tar\n"
        "  sync                each change reaches stable storage at once\n"
        "  shared              take turns at writing with emulators and other programs\n"
        "  metadata=MODE       xattr (the default), appledouble, macos, naps or filename\n"
        "  nosidecars          list no ._NAME files\n"
        "  notrash             keep no copy of a resource fork that is removed or replaced\n"
        "  bundle              list a file with a fork as one NAME.bin or NAME.as\n"
        "  convert             text and Applesoft read and write as UTF-8\n"
        "  encoding=SCRIPT     the script of Mac names and text: japanese, cyrillic...\n"
        "  previews            read-only, with a .png, .txt or .csv for each picture or document\n"
        "  deleted             read-only, with the deleted and lost files, and no others\n"
        "  folders             show the Finder's folders on an MFS disk\n"
        "  nested              show images and archives within IMAGE as read-only folders\n"
        "  fitnames            store an illegal name as the closest legal one\n"
        "  uppercase           write no lower-case flags, for ProDOS 8 before 1.8\n"
        "  nosparse            store blocks of zeros\n"
        "  sectors             a DOS file is all its sectors, with header and surplus\n"
        "  fs=KIND             mount that half of a hybrid disk, such as dos\n"
        "  partition=N         mount one partition of a drive",
    .example = "disk.po mnt -o convert",
    .run = run,
};
