/* The Filer's extended listing, gaps and all. */
#include "fs/pascal/pascal.h"

static const char *kind_of(const struct pascal_file *file)
{
    static const char *const kinds[] = {"Untyped",  "Bad disk", "Codefile", "Textfile", "Infofile",
                                        "Datafile", "Graffile", "Fotofile", "Securedir"};
    return type_of(file) < COUNT(kinds) ? kinds[type_of(file)] : "Illegal";
}

static void print_date(wall_time date, struct buffer *text)
{
    if (date == NO_DATE) {
        buffer_print(text, "%9s", "");
        return;
    }

    struct calendar when = date_to_calendar(date, FIRST_SHORT_YEAR, LAST_SHORT_YEAR);
    buffer_print(text, "%2u-%s-%02u", when.day, date_month_name(when.month), when.year % 100);
}

static void print_file(const struct node *node, struct buffer *text)
{
    const struct pascal_file *file = pascal_file_of(node);
    unsigned last_bytes = get_le16(SPAN(file->entry), ENTRY_LAST_BYTES);

    buffer_print(text, "%-15s %5u ", node_name(node), length_of(file));
    print_date(node->entry.metadata.modified, text);
    buffer_print(text, " %5u %5u  %s\n", start_of(file), last_bytes, kind_of(file));
}

static void print_gap(struct gap gap, struct buffer *text)
{
    if (gap.length)
        buffer_print(text, "%-15s %5u %15u\n", "< UNUSED >", gap.length, gap.start);
}

static void print_directory(const struct volume *volume, struct buffer *text)
{
    const struct pascal *pascal = pascal_of(volume);

    for (size_t i = 0; i < pascal->count; i++) {
        print_gap(pascal_gap_before(pascal, i, NULL), text);

        const struct node *node = pascal_node_of(volume, &pascal->files[i]);
        if (node)
            print_file(node, text);
    }
    print_gap(pascal_gap_before(pascal, pascal->count, NULL), text);
}

static uint32_t largest_gap(const struct pascal *pascal)
{
    uint32_t largest = 0;

    for (size_t i = 0; i <= pascal->count; i++) {
        struct gap gap = pascal_gap_before(pascal, i, NULL);
        largest = MAX(largest, gap.length);
    }
    return largest;
}

void pascal_catalog(struct node *node, struct buffer *text)
{
    const struct volume *volume = node->volume;
    const struct pascal *pascal = pascal_of(volume);

    char name[SPELLING_SIZE];
    name_spell(name_span(&volume->name), name);
    buffer_print(text, "%s:\n", name);

    if (node->is_folder)
        print_directory(volume, text);
    else
        print_file(node, text);

    size_t listed = node->is_folder ? pascal->count : 1;
    struct space space = pascal_space(volume);
    buffer_print(text,
                 "%zu/%zu files <listed/in dir>, %ju blocks used, %ju unused, %u in largest\n",
                 listed, pascal->count, (uintmax_t)(space.total - space.free),
                 (uintmax_t)space.free, largest_gap(pascal));
}
