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

static uint64_t bytes_in(struct node *top)
{
    uint64_t bytes = 0;
    FOR_EACH_NODE (node, top)
        bytes += (uint64_t)node->entry.size[DATA_FORK] + node->entry.size[RESOURCE_FORK];
    return bytes;
}

static bool copy_out(struct node *node, const struct arguments *arguments, const char *extension,
                     struct export_options *options)
{
    LOCAL_BUFFER(path);
    const char *destination = arguments_operand(arguments, 2, ".");
    options->image_path = arguments->operands[0];
    options->complain = complain;
    if (strcmp(destination, "-") == 0 && isatty(STDOUT_FILENO))
        progress_stop();
    progress_expect(bytes_in(node));
    if (strcmp(destination, "-") == 0)
        return export_to_output(node, options) || fail_about(node->volume->error, node_name(node));
    if (path_means_content(node, arguments->operands[1]) || !path_is_folder(destination))
        buffer_print(&path, "%s", destination);
    else
        buffer_print(&path, "%s%s%s%s", destination, ends_with(destination, "/") ? "" : "/",
                     node_name(node), extension);
    return export_node(node, buffer_text(&path), options) ||
           session_already_complained(image_of(node->volume));
}

static bool mode_of(const struct arguments *arguments, enum metadata_mode *mode)
{
    const char *name = arguments->options[OPTION_METADATA];
    return metadata_mode_parse(name ? name : "xattr", METADATA_MODES, mode);
}

static struct export_options options_of(const struct arguments *arguments)
{
    struct export_options options = {.resource_fork = arguments->options[OPTION_RESOURCE_FORK],
                                     .convert = arguments->options[OPTION_CONVERT],
                                     .previews = arguments->options[OPTION_PREVIEWS],
                                     .image_path = arguments->operands[0],
                                     .complain = complain};
    mode_of(arguments, &options.metadata);
    return options;
}

static bool get_node(struct node *node, const struct arguments *arguments)
{
    struct export_options options = options_of(arguments);
    if (node->is_folder && !arguments->options[OPTION_RECURSIVE]) {
        error_set(node->volume->error, EISDIR, "this is a folder; -r copies folders");
        node_blame(node);
        return false;
    }
    return copy_out(node, arguments, "", &options);
}

static bool get_matches(struct image *image, const struct arguments *arguments)
{
    LOCAL_BUFFER(composed);
    LOCAL_BUFFER(found);
    const char *destination = arguments_operand(arguments, 2, ".");
    pattern_find(image->volumes.tree.root, name_compose(arguments->operands[1], &composed), &found);
    size_t count = BUFFER_COUNT(&found, struct node *);
    if (!count || !buffer_check(&found, image->error))
        return false;
    if (count > 1 && strcmp(destination, "-") != 0 && !path_is_folder(destination))
        return fail(image->error, ENOTDIR, "%zu files match, so %s must be a folder", count,
                    destination);
    bool ok = true;
    for (size_t i = 0; i < count; i++) {
        bool copied = get_node(BUFFER_ITEMS(&found, struct node *)[i], arguments);
        if (!copied && image->error->code)
            complain(arguments->operands[0], image->error);
        ok &= copied;
    }
    return ok || session_already_complained(image);
}

static bool get(struct image *image, const struct arguments *arguments)
{
    struct node *node = image_find(image, arguments->operands[1]);
    if (node)
        return get_node(node, arguments);
    return strpbrk(arguments->operands[1], "*?") && get_matches(image, arguments);
}

/* A file that is copied as it is must not pass for a part of it that was asked for. */
static bool may_copy_whole(struct shelf *shelf, const struct item *item,
                           const struct arguments *arguments)
{
    if (arguments->options[OPTION_RESOURCE_FORK])
        return fail(shelf->error, EINVAL, "--rsrc needs a file on a disk, and this is not one");
    if (arguments->partition && item_is_folder(item))
        return fail(shelf->error, EINVAL,
                    "this would copy the whole drive; `orchardfs copy` copies one partition, and "
                    "-r its files");
    return true;
}

/* Without -r, an image or an archive is copied as the file that it is. */
static bool get_item(struct shelf *shelf, struct item *item, const struct arguments *arguments)
{
    LOCAL_BUFFER(path);
    struct export_options options = options_of(arguments);
    const char *given = arguments->operands[1];
    const char *destination = arguments_operand(arguments, 2, ".");
    bool means_content =
        !given[strspn(given, "/.")] || ends_with(given, "/.") || ends_with(given, "/");
    bool is_recursive = arguments->options[OPTION_RECURSIVE] && item_is_folder(item);
    if (item->flaw && means_content)
        return fail(shelf->error, EINVAL, "%s", item->flaw);
    if (item_is_folder(item) && !is_recursive && (means_content || S_ISDIR(item->facts.mode)))
        return fail(shelf->error, EISDIR, "this is a folder; -r copies folders");

    bool is_to_output = strcmp(destination, "-") == 0;
    if ((is_to_output || !is_recursive) && !may_copy_whole(shelf, item, arguments))
        return false;
    if (is_to_output)
        return unpack_file(shelf, item, NULL);
    buffer_print(&path, "%s", destination);
    if (path_is_folder(destination) && !(means_content && is_recursive))
        buffer_print(&path, "/%s", item->name);
    if (!is_recursive)
        return unpack_file(shelf, item, buffer_text(&path));
    struct image *image = item->kind == ITEM_IMAGE ? item_image(shelf, item) : NULL;
    if (item->kind == ITEM_IMAGE && !image)
        return false;
    bool ok = image ? export_node(image->volumes.tree.root, buffer_text(&path), &options)
                    : unpack_folder(shelf, item, buffer_text(&path), &options);
    shelf->error->code = 0;
    return ok;
}

static int run_get(const struct arguments *arguments)
{
    enum metadata_mode mode;
    if (!mode_of(arguments, &mode))
        return complain_of_usage(&get_command, "there is no metadata mode '%s'",
                                 arguments->options[OPTION_METADATA]);
    if (arguments->options[OPTION_PREVIEWS] &&
        strcmp(arguments->operands[arguments->count - 1], "-") == 0)
        return complain_of_usage(&get_command,
                                 "--previews writes files; `orchardfs show` prints one");
    return session_browse(arguments);
}

const struct command get_command = {
    .name = "get",
    .operands = "IMAGE PATH [DEST|-]",
    .fewest = 2,
    .most = 3,
    .options = TAKES(RECURSIVE) | TAKES(RESOURCE_FORK) | TAKES(CONVERT) | TAKES(PREVIEWS) |
               TAKES(METADATA) | TAKES(SECTORS) | CHOOSES_VOLUME,
    .progress = PROGRESS_IN_READS,
    .summary = "Copy files out of an image, with their types and forks",
    .details =
        "MODE is xattr (the default: attributes, and a ._NAME sidecar for what they cannot\n"
        "hold), appledouble, naps, filename, applesingle, macbinary or none. Host files are\n"
        "replaced, as by cp. PATH may have * and ?, quoted for the shell. IMAGE may be a\n"
        "folder or a zip, and the path may lead through archives into an image.",
    .example = "get -r disk.po / out",
    .run = run_get,
    .work = get,
    .work_on_item = get_item,
};

static bool basic_get(struct image *image, const struct arguments *arguments)
{
    LOCAL_BUFFER(bytes);
    LOCAL_BUFFER(text);
    struct export_options options = {.metadata = METADATA_NONE, .convert = true};
    const char *path = arguments->operands[1];
    struct node *node = image_find(image, path);
    if (!node)
        return false;
    if (!node_load(node, DATA_FORK, &bytes))
        return fail_about(image->error, path);
    enum conversion conversion = convert_to_text(&node->entry.metadata, buffer_span(&bytes), &text);
    bool is_typed = converter_for(&node->entry.metadata) == &applesoft_converter;
    if (is_typed && conversion == NOT_CONVERTED)
        return fail(image->error, EINVAL,
                    "%s: its type is BAS, but it holds no tokenised program; use `orchardfs get`",
                    path);
    if (!is_typed)
        return fail(image->error, EINVAL,
                    "%s: this is not an Applesoft program; use `orchardfs get`", path);
    if (conversion == CONVERTED_READ_ONLY)
        tell("this listing would not tokenise back to the same bytes; keep the program itself too");
    return copy_out(node, arguments, ".txt", &options);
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
    .run = session_read,
    .work = basic_get,
};
