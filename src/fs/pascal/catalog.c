/* The Filer's extended listing, gaps and all. */
#include "fs/pascal/pascal.h"

static void print_file(const struct node *node, struct buffer *text)
{
    static const char *const kinds[] = {"Untyped",  "Bad disk", "Codefile", "Textfile", "Infofile",
                                        "Datafile", "Graffile", "Fotofile", "Securedir"};
    const struct pascal_file *file = pascal_file_of(node);
    wall_time date = node->entry.metadata.modified;
    struct calendar c = date_to_calendar(date, FIRST_SHORT_YEAR, LAST_SHORT_YEAR);
    buffer_print(text, "%-15s %5u ", node_name(node), length_of(file));
    if (date == NO_DATE)
        buffer_print(text, "%9s", "");
    else
        buffer_print(text, "%2u-%s-%02u", c.day, date_month_name(c.month), c.year % 100);
    buffer_print(text, " %5u %5u  %s\n", start_of(file),
                 get_le16(SPAN(file->entry), ENTRY_LAST_BYTES),
                 type_of(file) < COUNT(kinds) ? kinds[type_of(file)] : "Illegal");
}

void pascal_catalog(struct node *node, struct buffer *text)
{
    const struct volume *volume = node->volume;
    const struct pascal *pascal = pascal_of(volume);
    char name[SPELLING_SIZE];
    uint32_t largest = 0;
    name_spell(name_span(&volume->name), name);
    buffer_print(text, "%s:\n", name);
    for (size_t i = 0; i <= pascal->count; i++) {
        struct gap gap = pascal_gap_before(pascal, i, NULL);
        const struct node *file =
            i < pascal->count ? pascal_node_of(volume, &pascal->files[i]) : NULL;
        largest = MAX(largest, gap.length);
        if (gap.length && node->is_folder)
            buffer_print(text, "%-15s %5u %15u\n", "< UNUSED >", gap.length, gap.start);
        if (file && (node->is_folder || file == node))
            print_file(file, text);
    }
    struct space space = pascal_space(volume);
    buffer_print(text,
                 "%zu/%zu files <listed/in dir>, %ju blocks used, %ju unused, %u in largest\n",
                 node->is_folder ? pascal->count : 1, pascal->count,
                 (uintmax_t)(space.total - space.free), (uintmax_t)space.free, largest);
}
