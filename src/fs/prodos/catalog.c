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
    struct calendar c = date_to_calendar(date, 1, 9999);
    const char *month = date_month_name(c.month);
    buffer_print(text, "  %2u-%c%c%c-%02u %2u:%02u", c.day, month[0],
                 ascii_upper((uint8_t)month[1]), ascii_upper((uint8_t)month[2]), c.year % 100,
                 c.hour, c.minute);
}

static void print_entry(const struct node *node, struct buffer *text)
{
    const struct metadata *metadata = &node->entry.metadata;
    char type[TYPE_TEXT_SIZE];
    prodos_type_format(metadata->prodos_type, type);
    buffer_print(text, "%c%-15s %-3s%c%7u", metadata->locked ? '*' : ' ', node_name(node), type,
                 node->entry.storage_type == EXTENDED ? '+' : ' ', node->entry.blocks);
    print_date(text, metadata->modified);
    print_date(text, metadata->created);
    buffer_print(text, " %8u", node->entry.size[DATA_FORK]);
    if (metadata->prodos_type == PRODOS_TXT)
        buffer_print(text, " R=%5u", metadata->aux_type);
    else if (metadata->prodos_type == PRODOS_BIN)
        buffer_print(text, " A=$%04X", metadata->aux_type);
    else if (metadata->aux_type)
        buffer_print(text, "   $%04X", metadata->aux_type);
    buffer_print(text, "\n");
}

static void print_path(const struct node *folder, struct buffer *text)
{
    char name[SPELLING_SIZE];
    bool is_root = folder == folder->volume->root;
    if (!is_root)
        print_path(folder->parent, text);
    name_spell(name_span(&folder->volume->name), name);
    buffer_print(text, "/%s", is_root ? name : node_name(folder));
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
