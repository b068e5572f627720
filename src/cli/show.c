#include "cli/cli.h"

#include "base/io.h"
#include "base/resources.h"
#include "codec/preview/preview.h"
#include "codec/text/convert.h"
#include "os/dialect.h"
#include "transfer/export.h"
#include "volume/metadata/type_names.h"
#include "volume/read.h"

#include <stdio.h>
#include <unistd.h>

enum { DUMP_WIDTH = 16, LARGEST_FORK = 32 << 20 };

/* ---- A file that has no preview ---- */

static void print_types(const struct metadata *metadata)
{
    char type[TYPE_TEXT_SIZE];
    char creator[TYPE_TEXT_SIZE];

    if (metadata->known & KNOWN_PRODOS_TYPE) {
        bool is_of_dos = metadata->known & KNOWN_DOS_TYPE;
        prodos_type_format(metadata->prodos_type, type);
        printf("type %s, aux type $%04X",
               is_of_dos ? dos_type_letters(metadata->prodos_type) : type, metadata->aux_type);
    } else if (metadata->known & KNOWN_PASCAL_TYPE) {
        pascal_type_format(metadata->pascal_type, type);
        printf("type %s", type);
    } else if (!(metadata->known & KNOWN_FINDER_INFO)) {
        printf("no type");
    } else {
        finder_code_format(metadata->finder_info + FINDER_TYPE, type);
        finder_code_format(metadata->finder_info + FINDER_CREATOR, creator);
        printf("type %s, creator %s", type, creator);
    }
}

static void describe(const struct node *node)
{
    printf("%s: ", node_name(node));
    print_types(&node->entry.metadata);

    printf(", %u bytes", node->entry.size[DATA_FORK]);
    if (node->entry.size[RESOURCE_FORK])
        printf(", and %u of resources, which --rsrc lists", node->entry.size[RESOURCE_FORK]);
    puts("; it has no preview");
}

static void dump_line(uint64_t offset, struct span line, unsigned mask)
{
    printf("%08jx ", (uintmax_t)offset);
    for (size_t i = 0; i < line.size; i++)
        printf(" %02x", line.data[i]);

    int missing = (int)(DUMP_WIDTH - line.size);
    printf("%*s  ", missing * (int)strlen(" 00"), "");

    for (size_t i = 0; i < line.size; i++) {
        uint8_t character = (uint8_t)(line.data[i] & mask);
        putchar(span_is_printable(span_of(&character, 1)) ? character : '.');
    }
    putchar('\n');
}

static bool dump_piece(void *context, uint64_t offset, struct span piece)
{
    const unsigned *mask = context;

    for (size_t at = 0; at < piece.size && !ferror(stdout); at += DUMP_WIDTH)
        dump_line(offset + at, span_slice(piece, at, DUMP_WIDTH), *mask);
    return true;
}

static bool dump(struct node *node)
{
    /* The Apple II's text often has the high bit set. */
    bool is_of_apple_ii = node->entry.metadata.known & KNOWN_PRODOS_TYPE;
    unsigned mask = is_of_apple_ii ? 0x7F : 0xFF;

    describe(node);
    return reader_each(node_reader(node, DATA_FORK), dump_piece, &mask);
}

/* ---- Resources ---- */

static void add_resource(const struct resource *resource, bool is_of_iigs, enum encoding encoding,
                         struct buffer *text)
{
    char type[TYPE_TEXT_SIZE];
    char name[SPELLING_SIZE];
    uint8_t code[FINDER_CODE_SIZE];

    put_be32(SPAN(code), 0, resource->type);
    finder_code_format(code, type);
    if (is_of_iigs)
        snprintf(type, sizeof type, "$%04X", resource->type);

    name_spell_in(encoding, resource->name, name);
    buffer_print(text, "%-5s %10jd %9u%s%s%s\n", type, (intmax_t)resource->id, resource->size,
                 name[0] ? "  " : "", name, resource->is_damaged ? "  (damaged)" : "");
}

static bool list_resources(struct node *node, struct buffer *text)
{
    LOCAL_BUFFER(fork);
    struct error *error = node->volume->error;

    if (!node->entry.size[RESOURCE_FORK])
        return fail(error, NO_SUCH_ATTRIBUTE, "it has no resource fork");
    if (!reader_load(reader_slice(node_reader(node, RESOURCE_FORK), 0, LARGEST_FORK), &fork))
        return false;

    struct resources resources = {.fork = buffer_span(&fork)};
    size_t count = 0;
    buffer_print(text, "Type          ID     Bytes  Name\n");
    for (struct resource each; resources_next(&resources, &each); count++)
        add_resource(&each, resources_are_of_a_iigs(resources.fork),
                     metadata_encoding(&node->entry.metadata), text);

    if (!count)
        return fail(
            error, EINVAL,
            "its resource fork lists no resources; `orchardfs get --rsrc` copies its bytes");
    return true;
}

/* ---- The command ---- */

static bool is_to_output(const struct target *target)
{
    return !target->destination || strcmp(target->destination, "-") == 0;
}

static bool save(const struct target *target, struct span bytes, const char *ending)
{
    LOCAL_BUFFER(path);
    struct node *node = target->shown.view.node;
    struct export_options options = {.image_path = target->subject};

    buffer_print(&path, "%s", target->destination);
    if (path_is_folder(target->destination))
        buffer_print(&path, "/%s%s", node_name(node), ending);
    return export_bytes(node, bytes, buffer_text(&path), &options);
}

static bool deliver_text(const struct target *target, struct span text, const char *ending)
{
    if (!is_to_output(target))
        return save(target, text, ending);

    output_text(text);
    return true;
}

static bool draw_preview(struct preview *preview, struct error *error)
{
    LOCAL_PICTURE(picture);
    preview->previewer->draw(&preview->specimen, &picture);
    if (!picture.rows)
        return fail_memory(error);

    draw_picture(&picture);
    return true;
}

static bool show_preview(const struct target *target, struct preview *preview)
{
    bool is_picture = preview->previewer->form == PREVIEW_PICTURE;
    bool is_for_eyes = !target->destination || (is_to_output(target) && isatty(STDOUT_FILENO));
    if (is_picture && is_for_eyes)
        return draw_preview(preview, target->vfs->error);

    if (!preview_finish(preview, target->vfs->error))
        return false;

    struct span bytes = buffer_span(&preview->bytes);
    const char *ending = preview_ending(preview->previewer);
    if (!is_picture)
        return deliver_text(target, bytes, ending);
    if (!is_to_output(target))
        return save(target, bytes, ending);

    fwrite(bytes.data, 1, bytes.size, stdout);
    return true;
}

static bool show_resources(const struct target *target, struct node *node)
{
    LOCAL_BUFFER(text);
    if (!list_resources(node, &text))
        return false;
    return deliver_text(target, buffer_span(&text), ".txt");
}

static bool show_data(const struct target *target, struct node *node)
{
    LOCAL_PREVIEW(preview);
    LOCAL_BUFFER(text);
    struct error *error = node->volume->error;
    struct whole_file whole;

    whole_file_of(node, &whole);
    if (!preview_choose(&whole, &preview))
        return false;
    if (preview.previewer)
        return show_preview(target, &preview);
    if (preview.specimen.refusal)
        return fail(error, EFBIG, "%s", preview.specimen.refusal);

    if (convert_read(&whole.metadata, whole.forks[DATA_FORK], &text) != NOT_CONVERTED)
        return deliver_text(target, buffer_span(&text), ".txt");

    if (!is_to_output(target))
        return fail(error, ENOTSUP, "it has no preview; `orchardfs get` copies it as it is");
    return dump(node);
}

static bool show_node(const struct target *target, struct node *node, bool wants_resources)
{
    if (!node_is_readable(node))
        return false;
    return wants_resources ? show_resources(target, node) : show_data(target, node);
}

static bool show(const struct target *target, const struct arguments *arguments)
{
    struct node *node = target_node(target);
    if (!node)
        return false;

    bool ok = show_node(target, node, arguments->options[OPTION_RESOURCE_FORK]);
    if (!ok)
        node_blame(node);
    return ok;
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
    .run = browse,
    .work_on_target = show,
};
