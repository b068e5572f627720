/* `get`, and `basic-get`, which is `get --convert` for one Applesoft program. */
#include "cli/cli.h"

#include "base/charset.h"
#include "base/io.h"
#include "codec/text/convert.h"
#include "transfer/export.h"
#include "transfer/unpack.h"
#include "volume/pattern.h"
#include "volume/read.h"

#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

/* ---- What was asked ---- */

static const char *destination_of(const struct target *target)
{
    return target->destination ? target->destination : ".";
}

static bool is_to_output(const struct target *target)
{
    return strcmp(destination_of(target), "-") == 0;
}

static bool mode_of(const struct arguments *arguments, enum metadata_mode *mode)
{
    const char *name = arguments->options[OPTION_METADATA];
    return metadata_mode_parse(name ? name : "xattr", METADATA_MODES, mode);
}

static struct export_options options_of(const struct target *target,
                                        const struct arguments *arguments)
{
    struct export_options options = {.resource_fork = arguments->options[OPTION_RESOURCE_FORK],
                                     .convert = arguments->options[OPTION_CONVERT],
                                     .previews = arguments->options[OPTION_PREVIEWS],
                                     .image_path = target->subject,
                                     .complain = complain};
    mode_of(arguments, &options.metadata);
    return options;
}

/* Appends the host's path for the copy. `ending` is added to a name that the user did not give. */
static void name_copy(const struct target *target, const char *ending, struct buffer *path)
{
    const char *destination = destination_of(target);
    buffer_print(path, "%s", destination);
    if (target->means_content || !path_is_folder(destination))
        return;

    if (!ends_with(destination, "/"))
        buffer_append_byte(path, '/');
    buffer_print(path, "%s%s", vnode_name(target->named), ending);
}

/* ---- From a disk ---- */

static uint64_t bytes_in(struct node *top)
{
    uint64_t bytes = 0;
    FOR_EACH_NODE (node, top)
        bytes += (uint64_t)node->entry.size[DATA_FORK] + node->entry.size[RESOURCE_FORK];
    return bytes;
}

static bool copy_out(const struct target *target, const char *ending,
                     const struct export_options *options)
{
    LOCAL_BUFFER(path);
    struct node *node = target->named.view.node;
    struct error *error = target->vfs->error;

    if (is_to_output(target) && isatty(STDOUT_FILENO))
        progress_stop();
    progress_expect(bytes_in(node));

    if (is_to_output(target))
        return export_to_output(node, options) ? true : fail_about(error, node_name(node));

    name_copy(target, ending, &path);
    return export_node(node, buffer_text(&path), options) ? true : already_complained(error);
}

static bool get_from_disk(const struct target *target, const struct arguments *arguments)
{
    struct export_options options = options_of(target, arguments);
    struct node *node = target->named.view.node;

    if (node->is_folder && !arguments->options[OPTION_RECURSIVE]) {
        error_set(target->vfs->error, EISDIR, "this is a folder; -r copies folders");
        node_blame(node);
        return false;
    }
    return copy_out(target, "", &options);
}

/* ---- From a shelf ---- */

/* A file that is copied as it is must not pass for a part of it that was asked for. */
static bool may_copy_whole(const struct target *target, const struct arguments *arguments)
{
    struct error *error = target->vfs->error;

    if (arguments->options[OPTION_RESOURCE_FORK])
        return fail(error, EINVAL, "--rsrc needs a file on a disk, and this is not one");
    if (arguments->partition && vnode_is_folder(target->shown))
        return fail(error, EINVAL,
                    "this would copy the whole drive; `orchardfs copy` copies one partition, and "
                    "-r its files");
    return true;
}

/* Without -r, an image or an archive is copied as the file that it is. */
static bool get_from_shelf(const struct target *target, const struct arguments *arguments)
{
    LOCAL_BUFFER(path);
    struct vfs *vfs = target->vfs;
    struct export_options options = options_of(target, arguments);

    bool goes_in = arguments->options[OPTION_RECURSIVE] && vnode_is_folder(target->shown) &&
                   !is_to_output(target);
    if (!goes_in && vnode_is_folder(target->named))
        return fail(vfs->error, EISDIR, "this is a folder; -r copies folders");
    if (!goes_in && !may_copy_whole(target, arguments))
        return false;

    if (is_to_output(target))
        return unpack_to_output(vfs, target->named);

    name_copy(target, "", &path);
    if (!unpack(vfs, goes_in ? target->shown : target->named, buffer_text(&path), &options))
        return already_complained(vfs->error);
    return true;
}

/* ---- The command ---- */

static bool get(const struct target *target, const struct arguments *arguments)
{
    if (vnode_is_on_shelf(target->named))
        return get_from_shelf(target, arguments);
    return get_from_disk(target, arguments);
}

/* Appends ids, since to copy one match may close the zip that the rest are in. */
static bool find_matches(const struct target *root, struct buffer *ids)
{
    LOCAL_BUFFER(composed);
    LOCAL_BUFFER(nodes);
    pattern_find(root->named.view.node, name_compose(root->inner, &composed), &nodes);

    for (size_t i = 0; i < BUFFER_COUNT(&nodes, struct node *); i++) {
        struct node *node = BUFFER_ITEMS(&nodes, struct node *)[i];
        uint64_t id = vnode_id(root->vfs, vnode_beside(root->named, node));
        buffer_append(ids, span_of(&id, sizeof id));
    }
    return buffer_check(&nodes, root->vfs->error) && buffer_check(ids, root->vfs->error);
}

static bool get_match(const struct target *root, uint64_t id, const struct arguments *arguments)
{
    struct target match = *root;
    match.means_content = false;
    if (!vnode_of_id(match.vfs, id, &match.named))
        return false;

    match.shown = match.named;
    if (!vnode_show(match.vfs, &match.shown))
        return false;
    return get(&match, arguments);
}

static bool get_matches(const struct target *root, const struct arguments *arguments)
{
    LOCAL_BUFFER(ids);
    struct error *error = root->vfs->error;
    if (!find_matches(root, &ids))
        return false;

    size_t count = BUFFER_COUNT(&ids, uint64_t);
    if (!count)
        return false; /* the error still says that there is no such file */

    bool takes_several = is_to_output(root) || path_is_folder(destination_of(root));
    if (count > 1 && !takes_several)
        return fail(error, ENOTDIR, "%zu files match, so %s must be a folder", count,
                    destination_of(root));

    int status = EXIT_DONE;
    for (size_t i = 0; i < count; i++)
        if (!get_match(root, BUFFER_ITEMS(&ids, uint64_t)[i], arguments))
            status = status_of_failure(root->subject, error);
    return status == EXIT_DONE ? true : already_complained(error);
}

static int run_get(const struct arguments *arguments)
{
    enum metadata_mode mode;
    if (!mode_of(arguments, &mode))
        return complain_of_usage(&get_command, "there is no metadata mode '%s'",
                                 arguments->options[OPTION_METADATA]);

    const char *last = arguments->operands[arguments->count - 1];
    if (arguments->options[OPTION_PREVIEWS] && strcmp(last, "-") == 0)
        return complain_of_usage(&get_command,
                                 "--previews writes files; `orchardfs show` prints one");
    return browse(arguments);
}

const struct command get_command = {
    .name = "get",
    .operands = "IMAGE PATH [DEST|-]",
    .fewest = 2,
    .most = 3,
    .options = TAKES(RECURSIVE) | TAKES(RESOURCE_FORK) | TAKES(CONVERT) | TAKES(PREVIEWS) |
               TAKES(METADATA) | TAKES(SECTORS) | TAKES(DELETED) | CHOOSES_VOLUME,
    .progress = PROGRESS_IN_READS,
    .summary = "Copy files out of an image, with their types and forks",
    .details =
        "MODE is xattr (the default: attributes, and a ._NAME sidecar for what they cannot\n"
        "hold), appledouble, macos, naps, filename, applesingle, macbinary or none. Host files\n"
        "are replaced, as by cp. PATH may have * and ?, quoted for the shell. IMAGE may be an\n"
        "archive or a folder, and PATH may go on through images and archives.",
    .example = "get -r disk.po / out",
    .run = run_get,
    .work_on_target = get,
    .work_on_pattern = get_matches,
};

/* ---- basic-get ---- */

static bool basic_get(const struct target *target, const struct arguments *arguments)
{
    LOCAL_BUFFER(bytes);
    LOCAL_BUFFER(text);
    struct error *error = target->vfs->error;
    (void)arguments;

    struct node *node = target_node(target);
    if (!node)
        return false;
    if (!node_load(node, DATA_FORK, &bytes))
        return fail_about(error, target->inner);
    if (converter_for(&node->entry.metadata) != &applesoft_converter)
        return fail(error, EINVAL, "%s: this is not an Applesoft program; use `orchardfs get`",
                    target->inner);

    enum conversion conversion = convert_to_text(&node->entry.metadata, buffer_span(&bytes), &text);
    if (conversion == NOT_CONVERTED)
        return fail(error, EINVAL,
                    "%s: its type is BAS, but it holds no tokenised program; use `orchardfs get`",
                    target->inner);
    if (conversion == CONVERTED_READ_ONLY)
        tell("this listing would not tokenise back to the same bytes; keep the program itself too");

    struct export_options options = {.metadata = METADATA_NONE,
                                     .convert = true,
                                     .image_path = target->subject,
                                     .complain = complain};
    return copy_out(target, ".txt", &options);
}

const struct command basic_get_command = {
    .name = "basic-get",
    .operands = "IMAGE PATH [DEST|-]",
    .fewest = 2,
    .most = 3,
    .options = CHOOSES_VOLUME,
    .summary = "List an Applesoft program as text",
    .details = "DEST defaults to the program's name with .txt added.",
    .example = "basic-get disk.po STARTUP -",
    .run = browse,
    .work_on_target = basic_get,
    .prefers_disk = true,
};
