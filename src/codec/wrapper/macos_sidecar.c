/* The sidecar that macOS writes: the Finder information, the fork, and no other entry. Anything
 * else is an extended attribute, in a table that is appended to the Finder information. */
#include "codec/wrapper/wrapper.h"
#include "volume/applefile_layout.h"

#define HOME_SYSTEM SPAN_OF_TEXT("Mac OS X        ")
#define TABLE_MAGIC SPAN_OF_TEXT("ATTR")

/* Ours holds a ProDOS type and aux type, where the Finder information does not imply them. */
#define TYPE_NAME "orchardfs.prodos"
enum { VALUE_TYPE = 0, VALUE_AUX_TYPE = 1, VALUE_SIZE = 3 };

/* These count from the start of the file, as the table's own offsets do. */
enum {
    INFO_START = HEADER_SIZE + 2 * DESCRIPTOR_SIZE,
    INFO_END = INFO_START + FINDER_INFO_SIZE,
    TABLE_START = INFO_END + 2,
    TABLE_END = TABLE_START + 8,
    TABLE_VALUES = TABLE_START + 12,
    TABLE_VALUES_SIZE = TABLE_START + 16,
    TABLE_COUNT = TABLE_START + 34,
    TABLE_ROWS = TABLE_START + 36,
};

enum { ROW_OFFSET = 0, ROW_LENGTH = 4, ROW_NAME_SIZE = 10, ROW_NAME = 11, ROW_ALIGNMENT = 4 };

static size_t row_size(size_t name_size)
{
    return DIVIDE_UP(ROW_NAME + name_size, ROW_ALIGNMENT) * ROW_ALIGNMENT;
}

/* ---- Writing ---- */

static bool finder_info_implies_type(const struct metadata *all)
{
    struct metadata info = {0};
    metadata_merge(&info, all, KNOWN_FINDER_INFO);
    struct metadata implied = metadata_derive(&info, KNOWN_PRODOS_TYPE);

    return (implied.known & KNOWN_PRODOS_TYPE) && implied.prodos_type == all->prodos_type &&
           implied.aux_type == all->aux_type;
}

/* Returns where the table ends. */
static size_t put_table(struct span header, const struct metadata *all)
{
    size_t value = TABLE_ROWS + row_size(sizeof TYPE_NAME);

    span_put(header, TABLE_START, TABLE_MAGIC);
    put_be32(header, TABLE_END, value + VALUE_SIZE);
    put_be32(header, TABLE_VALUES, value);
    put_be32(header, TABLE_VALUES_SIZE, VALUE_SIZE);
    put_be16(header, TABLE_COUNT, 1);

    struct span row = span_from(header, TABLE_ROWS);
    put_be32(row, ROW_OFFSET, value);
    put_be32(row, ROW_LENGTH, VALUE_SIZE);
    put_u8(row, ROW_NAME_SIZE, sizeof TYPE_NAME);
    span_put(row, ROW_NAME, SPAN_OF_TEXT(TYPE_NAME));

    put_u8(header, value + VALUE_TYPE, all->prodos_type);
    put_be16(header, value + VALUE_AUX_TYPE, all->aux_type);
    return value + VALUE_SIZE;
}

static void put_descriptor(struct span header, size_t index, enum entry_id id, uint64_t offset,
                           uint64_t length)
{
    struct span descriptor = span_from(header, HEADER_SIZE + index * DESCRIPTOR_SIZE);
    put_be32(descriptor, 0, id);
    put_be32(descriptor, DESCRIPTOR_OFFSET, offset);
    put_be32(descriptor, DESCRIPTOR_LENGTH, length);
}

void macos_sidecar_write(const struct whole_file *file, struct wrapped *wrapped)
{
    struct metadata all = metadata_derive(&file->metadata, KNOWN_FINDER_INFO | KNOWN_PRODOS_TYPE);
    struct span header = SPAN(wrapped->room);
    uint64_t fork_size = wrapped->forks[RESOURCE_FORK].size;

    put_be32(header, 0, DOUBLE_MAGIC);
    put_be32(header, HEADER_VERSION, VERSION_2);
    span_put(header, HEADER_HOME_SYSTEM, HOME_SYSTEM);
    put_be16(header, HEADER_COUNT, 2);
    span_put(header, INFO_START, SPAN(all.finder_info));

    bool needs_table = (all.known & KNOWN_PRODOS_TYPE) && !finder_info_implies_type(&all);
    size_t end = needs_table ? put_table(header, &all) : INFO_END;
    put_descriptor(header, 0, ID_FINDER, INFO_START, end - INFO_START);
    put_descriptor(header, 1, ID_RESOURCE, end, fork_size);

    wrapped->header = span_slice(header, 0, end);
    wrapped->offsets[RESOURCE_FORK] = end;
    wrapped->size = end + fork_size;
}

/* ---- Reading ---- */

bool macos_sidecar_read_type(struct reader bytes, struct metadata *metadata)
{
    enum { USUAL_SIZE = 4096 };
    uint8_t room[USUAL_SIZE];
    struct span header = SPAN(room);
    if (!reader_read(bytes, 0, &header))
        return false;

    struct span first = span_from(header, HEADER_SIZE);
    if (get_be32(first, 0) != ID_FINDER || get_be32(first, DESCRIPTOR_OFFSET) != INFO_START)
        return true;

    header = span_slice(header, 0, INFO_START + (size_t)get_be32(first, DESCRIPTOR_LENGTH));
    if (!span_has(header, TABLE_START, TABLE_MAGIC))
        return true;

    struct span row = span_from(header, TABLE_ROWS);
    for (size_t i = 0; i < get_be16(header, TABLE_COUNT) && row.size; i++) {
        struct span value =
            span_slice(header, get_be32(row, ROW_OFFSET), get_be32(row, ROW_LENGTH));
        bool is_ours = span_has(row, ROW_NAME, span_of(TYPE_NAME, sizeof TYPE_NAME));

        if (is_ours && value.size == VALUE_SIZE) {
            metadata->known |= KNOWN_PRODOS_TYPE;
            metadata->prodos_type = get_u8(value, VALUE_TYPE);
            metadata->aux_type = get_be16(value, VALUE_AUX_TYPE);
        }
        row = span_from(row, row_size(get_u8(row, ROW_NAME_SIZE)));
    }
    return true;
}
