#include "cli/cli.h"

#include "base/io.h"
#include "base/resources.h"
#include "codec/preview/preview.h"
#include "codec/text/convert.h"
#include "transfer/export.h"
#include "volume/metadata/type_names.h"
#include "volume/read.h"

#include <stdio.h>
#include <unistd.h>

enum { DUMP_WIDTH = 16, LARGEST_FORK = 32 << 20 };

/* ---- A file that has no preview ---- */

static void describe(const struct node *node)
{
    const struct metadata *metadata = &node->entry.metadata;
    char type[TYPE_TEXT_SIZE];
    char creator[TYPE_TEXT_SIZE];
    printf("%s: ", node_name(node));
    if (metadata->known & KNOWN_PRODOS_TYPE) {
        prodos_type_format(metadata->prodos_type, type);
        printf("type %s, aux type $%04X",
               metadata->known & KNOWN_DOS_TYPE ? dos_type_letters(metadata->prodos_type) : type,
               metadata->aux_type);
    } else if (metadata->known & KNOWN_PASCAL_TYPE) {
        pascal_type_format(metadata->pascal_type, type);
        printf("type %s", type);
    } else {
        finder_code_format(metadata->finder_info + FINDER_TYPE, type);
        finder_code_format(metadata->finder_info + FINDER_CREATOR, creator);
        printf("type %s, creator %s", type, creator);
    }
    printf(", %u bytes", node->entry.size[DATA_FORK]);
    if (node->entry.size[RESOURCE_FORK])
        printf(", and %u of resources, which --rsrc lists", node->entry.size[RESOURCE_FORK]);
    puts("; it has no preview");
}

/* The Apple II's text often has the high bit set. */
static bool dump_piece(void *context, uint64_t offset, struct span piece)
{
    unsigned mask = *(const unsigned *)context;
    for (size_t at = 0; at < piece.size && !ferror(stdout); at += DUMP_WIDTH) {
        struct span line = span_slice(piece, at, DUMP_WIDTH);
        printf("%08jx ", (uintmax_t)(offset + at));
        for (size_t i = 0; i < line.size; i++)
            printf(" %02x", line.data[i]);
        printf("%*s  ", 3 * (int)(DUMP_WIDTH - line.size), "");
        for (size_t i = 0; i < line.size; i++) {
            uint8_t character = (uint8_t)(line.data[i] & mask);
            putchar(span_is_printable(span_of(&character, 1)) ? character : '.');
        }
        putchar('\n');
    }
    return true;
}

static bool dump(struct node *node)
{
    unsigned mask = node->entry.metadata.known & KNOWN_PRODOS_TYPE ? 0x7F : 0xFF;
    describe(node);
    return reader_each(node_reader(node, DATA_FORK), dump_piece, &mask);
}

/* ---- Resources ---- */

static void add_resource(const struct resource *resource, bool is_of_iigs, struct buffer *text)
{
    char type[TYPE_TEXT_SIZE];
    char name[SPELLING_SIZE];
    uint8_t code[FINDER_CODE_SIZE];
    put_be32(SPAN(code), 0, resource->type);
    finder_code_format(code, type);
    if (is_of_iigs)
        snprintf(type, sizeof type, "$%04X", resource->type);
    name_spell(resource->name, name);
    buffer_print(text, "%-5s %10jd %9u%s%s%s\n", type, (intmax_t)resource->id, resource->size,
                 name[0] ? "  " : "", name, resource->is_damaged ? "  (damaged)" : "");
}

static bool list_resources(struct node *node, struct buffer *text)
{
    LOCAL_BUFFER(fork);
    struct error *error = node->volume->error;
    if (!node->entry.size[RESOURCE_FORK])
        return fail(error, ENODATA, "it has no resource fork");
    if (!reader_load(reader_slice(node_reader(node, RESOURCE_FORK), 0, LARGEST_FORK), &fork))
        return false;
    struct resources resources = {.fork = buffer_span(&fork)};
    size_t count = 0;
    buffer_print(text, "Type          ID     Bytes  Name\n");
    for (struct resource each; resources_next(&resources, &each); count++)
        add_resource(&each, resources_are_of_a_iigs(resources.fork), text);
    return count ||
           fail(error, EINVAL,
                "its resource fork lists no resources; `orchardfs get --rsrc` copies its bytes");
}

/* ---- The command ---- */

static bool deliver(struct node *node, struct span bytes, const char *ending,
                    const struct arguments *arguments)
{
    LOCAL_BUFFER(path);
    struct export_options options = {.image_path = arguments->operands[0]};
    const char *destination = arguments_operand(arguments, 2, "-");
    if (strcmp(destination, "-") != 0) {
        buffer_print(&path, "%s", destination);
        if (path_is_folder(destination))
            buffer_print(&path, "/%s%s", node_name(node), ending);
        return export_bytes(node, bytes, buffer_text(&path), &options);
    }
    if (strcmp(ending, ".png") == 0)
        fwrite(bytes.data, 1, bytes.size, stdout);
    else
        output_text(bytes);
    return true;
}

static bool show_preview(struct node *node, struct preview *preview,
                         const struct arguments *arguments)
{
    LOCAL_PICTURE(picture);
    const char *destination = arguments_operand(arguments, 2, NULL);
    bool is_for_eyes = !destination || (strcmp(destination, "-") == 0 && isatty(STDOUT_FILENO));
    if (preview->previewer->form != PREVIEW_PICTURE || !is_for_eyes)
        return preview_finish(preview, node->volume->error) &&
               deliver(node, buffer_span(&preview->bytes), preview_ending(preview->previewer),
                       arguments);
    preview->previewer->draw(&preview->specimen, &picture);
    if (!picture.rows)
        return fail_memory(node->volume->error);
    draw_picture(&picture);
    return true;
}

static bool show_node(struct node *node, const struct arguments *arguments)
{
    LOCAL_PREVIEW(preview);
    LOCAL_BUFFER(text);
    struct error *error = node->volume->error;
    struct whole_file whole;
    if (!node_is_readable(node))
        return false;
    if (arguments->options[OPTION_RESOURCE_FORK])
        return list_resources(node, &text) && deliver(node, buffer_span(&text), ".txt", arguments);
    whole_file_of(node, &whole);
    if (!preview_choose(&whole, &preview))
        return false;
    if (preview.previewer)
        return show_preview(node, &preview, arguments);
    if (preview.specimen.refusal)
        return fail(error, EFBIG, "%s", preview.specimen.refusal);
    if (convert_read(&whole.metadata, whole.forks[DATA_FORK], &text) != NOT_CONVERTED)
        return deliver(node, buffer_span(&text), ".txt", arguments);
    if (strcmp(arguments_operand(arguments, 2, "-"), "-") != 0)
        return fail(error, ENOTSUP, "it has no preview; `orchardfs get` copies it as it is");
    return dump(node);
}

static bool show(struct image *image, const struct arguments *arguments)
{
    struct node *node = image_find(image, arguments->operands[1]);
    bool ok = node && show_node(node, arguments);
    if (node && !ok)
        node_blame(node);
    return ok;
}

static bool refuse_item(struct shelf *shelf, struct item *item, const struct arguments *arguments)
{
    (void)arguments;
    return fail(shelf->error, EINVAL, "%s",
                item->flaw ? item->flaw : "this is not a file on a disk");
}

const struct command show_command = {
    .name = "show",
    .operands = "IMAGE PATH [DEST|-]",
    .fewest = 2,
    .most = 3,
    .options = TAKES(RESOURCE_FORK) | CHOOSES_VOLUME,
    .summary = "Print a document, or draw a picture",
    .details =
        "With DEST it writes a PNG, text or CSV file. A file with no preview gets a hex dump.\n"
        "--rsrc lists the resources of a Macintosh or IIgs file.",
    .example = "show disk.po PICTURE picture.png",
    .run = session_browse,
    .work = show,
    .work_on_item = refuse_item,
};
