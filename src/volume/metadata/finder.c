#include "volume/metadata/finder.h"

#include "base/charset.h"
#include "volume/script.h"

enum { FIRST_MAC_YEAR = 1904, LAST_MAC_YEAR = 2040 };

/* A type and a creator for each ending that means one thing only. */
static const struct {
    const char *ending, *codes;
} ENDINGS[] = {
    {".txt", "TEXTttxt"},  {".sit", "SIT!SIT!"},  {".hqx", "TEXTBnHq"},   {".cpt", "PACTCPCT"},
    {".pit", "PIT PIT "},  {".zip", "ZIP SITx"},  {".image", "dImgdCpy"}, {".dc42", "dImgdCpy"},
    {".pict", "PICTttxt"}, {".pct", "PICTttxt"},  {".gif", "GIFfogle"},   {".jpg", "JPEGogle"},
    {".jpeg", "JPEGogle"}, {".png", "PNGfogle"},  {".tif", "TIFFogle"},   {".tiff", "TIFFogle"},
    {".aif", "AIFFTVOD"},  {".aiff", "AIFFTVOD"}, {".mov", "MooVTVOD"},   {".pdf", "PDF CARO"},
};

bool finder_allows(uint8_t byte, size_t index)
{
    (void)index;
    return byte != ':';
}

void finder_default_type(const char *name, struct metadata *metadata)
{
    span_clear(SPAN(metadata->finder_info));
    metadata->known |= KNOWN_FINDER_INFO;

    for (size_t i = 0; i < COUNT(ENDINGS); i++)
        if (ends_with(name, ENDINGS[i].ending))
            span_put(SPAN(metadata->finder_info), FINDER_TYPE, span_of_string(ENDINGS[i].codes));
}

void finder_print_heading(const struct volume *volume, struct buffer *text)
{
    char name[SPELLING_SIZE];
    volume_spell_name(volume, name);
    buffer_print(text, "%s\n\n%-10s %-10s %8s %8s  %-17s  Name\n", name, "Type", "Creator", "Data",
                 "Resource", "Last modified");
}

void finder_print_line(const struct node *node, struct buffer *text)
{
    const struct entry *entry = &node->entry;
    char type[TYPE_TEXT_SIZE];
    char creator[TYPE_TEXT_SIZE];
    finder_code_format(entry->metadata.finder_info + FINDER_TYPE, type);
    finder_code_format(entry->metadata.finder_info + FINDER_CREATOR, creator);

    if (node->is_folder)
        buffer_print(text, "%-39s", "folder");
    else
        buffer_print(text, "%-10s %-10s %8u %8u", type, creator, entry->size[DATA_FORK],
                     entry->size[RESOURCE_FORK]);

    struct calendar date =
        date_to_calendar(entry->metadata.modified, FIRST_MAC_YEAR, LAST_MAC_YEAR);
    char lock = entry->metadata.locked ? '*' : ' ';
    buffer_print(text, "  %2u %s %u %02u:%02u %c%s\n", date.day, date_month_name(date.month),
                 date.year, date.hour, date.minute, lock, node_name(node));
}

void finder_print_totals(const struct volume *volume, size_t items, struct buffer *text)
{
    struct space space = volume->filesystem->space(volume);
    buffer_print(text, "\n%zu items, %juK in disk, %juK available\n", items,
                 (uintmax_t)((space.total - space.free) * space.unit / 1024),
                 (uintmax_t)(space.free * space.unit / 1024));
}
