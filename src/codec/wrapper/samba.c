#include "codec/wrapper/samba.h"

#include "volume/applefile_layout.h"

#include <stdlib.h>

/* Old versions start with the flags as text. From version 4 that is empty, and fields follow. */
bool samba_is_read_only(struct span value)
{
    enum { FLAGS = 12, READ_ONLY = 0x01 };
    if (!span_has(value, 0, SPAN_OF_TEXT("0x")))
        return get_le32(value, FLAGS) & READ_ONLY;

    LOCAL_BUFFER(text);
    buffer_append(&text, value);
    return strtoul(buffer_text(&text), NULL, 16) & READ_ONLY;
}

void samba_append_read_only(struct buffer *value)
{
    buffer_append(value, span_of("0x1", sizeof "0x1"));
}

void samba_append_finder_info(const struct metadata *metadata, struct buffer *value)
{
    enum { ID_COMMENT = 4, ID_AFP = 14, SIZE = 402 };

    /* Samba takes no other entries, and no other size. The last four are Netatalk's own. */
    static const struct {
        uint32_t id, length, room;
    } entries[] = {{ID_FINDER, FINDER_INFO_SIZE, FINDER_INFO_SIZE},
                   {ID_COMMENT, 0, 200},
                   {ID_DATES, DATES_SIZE, DATES_SIZE},
                   {ID_AFP, 4, 4},
                   {0x80444556, 0, 8},
                   {0x80494E4F, 0, 8},
                   {0x8053594E, 0, 8},
                   {0x8053567E, 0, 4}};

    uint8_t room[SIZE] = {0};
    struct span bytes = SPAN(room);
    put_be32(bytes, 0, DOUBLE_MAGIC);
    put_be32(bytes, HEADER_VERSION, VERSION_2);
    put_be16(bytes, HEADER_COUNT, COUNT(entries));

    bool has_date = (metadata->known & KNOWN_CREATED) && metadata->created != NO_DATE;
    int64_t created = date_to_host(has_date ? metadata->created : metadata->modified) - EPOCH_2000;

    size_t offset = HEADER_SIZE + COUNT(entries) * DESCRIPTOR_SIZE;
    for (size_t i = 0; i < COUNT(entries); i++) {
        struct span descriptor = span_from(bytes, HEADER_SIZE + i * DESCRIPTOR_SIZE);
        put_be32(descriptor, 0, entries[i].id);
        put_be32(descriptor, DESCRIPTOR_OFFSET, offset);
        put_be32(descriptor, DESCRIPTOR_LENGTH, entries[i].length);

        if (entries[i].id == ID_FINDER)
            span_put(bytes, offset, SPAN(metadata->finder_info));
        if (entries[i].id == ID_DATES)
            put_be32(bytes, offset + DATES_CREATED, (uint32_t)MAX(created, INT32_MIN));
        offset += entries[i].room;
    }
    buffer_append(value, bytes);
}
