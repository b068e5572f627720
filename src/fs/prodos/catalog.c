/* The 80-column listing of BASIC.SYSTEM's CATALOG command. */
#include "fs/prodos/prodos.h"

#include "base/charset.h"
#include "volume/metadata/type_names.h"

static void print_date(struct buffer *text, wall_time date)
{
    if (date == NO_DATE) {
        buffer_print(text, "  %-15s", "<NO DATE>");
        return;
    }

    struct calendar when = date_to_calendar(date, 1, 9999);
    const char *month = date_month_name(when.month);
    buffer_print(text, "  %2u-%c%c%c-%02u %2u:%02u", when.day, month[0],
                 ascii_upper((uint8_t)month[1]), ascii_upper((uint8_t)month[2]), when.year % 100,
                 when.hour, when.minute);
}

/* A text file's aux type is its record length, and a binary file's is its load address. */
static void print_aux_type(const struct metadata *metadata, struct buffer *text)
{
    if (metadata->prodos_type == PRODOS_TXT)
        buffer_print(text, " R=%5u", metadata->aux_type);
    else if (metadata->prodos_type == PRODOS_BIN)
        buffer_print(text, " A=$%04X", metadata->aux_type);
    else if (metadata->aux_type)
        buffer_print(text, "   $%04X", metadata->aux_type);
}

static void print_entry(const struct node *node, struct buffer *text)
{
    const struct metadata *metadata = &node->entry.metadata;
    char lock_mark = metadata->locked ? '*' : ' ';
    char fork_mark = node->entry.storage_type == EXTENDED ? '+' : ' ';
    char type[TYPE_TEXT_SIZE];
    prodos_type_format(metadata->prodos_type, type);

    buffer_print(text, "%c%-15s %-3s%c%7u", lock_mark, node_name(node), type, fork_mark,
                 node->entry.blocks);
    print_date(text, metadata->modified);
    print_date(text, metadata->created);
    buffer_print(text, " %8u", node->entry.size[DATA_FORK]);
    print_aux_type(metadata, text);
    buffer_print(text, "\n");
}

static void print_path(const struct node *folder, struct buffer *text)
{
    if (folder != folder->volume->root) {
        print_path(folder->parent, text);
        buffer_print(text, "/%s", node_name(folder));
        return;
    }

    char name[SPELLING_SIZE];
    name_spell(name_span(&folder->volume->name), name);
    buffer_print(text, "/%s", name);
}

void prodos_catalog(struct node *node, struct buffer *text)
{
    const struct prodos *prodos = prodos_of(node->volume);

    print_path(node->is_folder ? node : node->parent, text);
    buffer_print(text, "\n\n NAME           TYPE  BLOCKS  MODIFIED         CREATED          "
                       "ENDFILE SUBTYPE\n\n");

    node_sort_children(node);
    for (size_t i = 0; i < node_child_count(node); i++)
        print_entry(node_child(node, i), text);
    if (!node->is_folder)
        print_entry(node, text);

    buffer_print(text, "\nBLOCKS FREE:%5u     BLOCKS USED:%5u     TOTAL BLOCKS:%5u\n",
                 prodos->free_blocks, prodos->total_blocks - prodos->free_blocks,
                 prodos->total_blocks);
}
