/* Writes AppleSingle and AppleDouble, in version 2. */
#include "codec/wrapper/wrapper.h"
#include "volume/applefile_layout.h"

#include <assert.h>

struct draft_entries {
    size_t count;
    struct {
        uint32_t id;
        struct span bytes; /* with no data, for a fork */
    } items[8];
    uint8_t dates[DATES_SIZE], mac[MAC_INFO_SIZE], prodos[PRODOS_INFO_SIZE], exact[EXACT_SIZE];
};

static void add(struct draft_entries *entries, uint32_t id, struct span bytes)
{
    assert(entries->count < COUNT(entries->items));
    entries->items[entries->count].id = id;
    entries->items[entries->count].bytes = bytes;
    entries->count++;
}

static wall_time date_of(const struct metadata *metadata, enum known which)
{
    if (!(metadata->known & which))
        return NO_DATE;
    return which == KNOWN_CREATED ? metadata->created : metadata->modified;
}

/* Returns whether the date is within the format's range, 1932 to 2067. */
static bool put_date(struct span dates, size_t at, wall_time date)
{
    int64_t seconds = date == NO_DATE ? INT64_MIN : date_to_host(date) - EPOCH_2000;
    bool fits = seconds > INT32_MIN && seconds <= INT32_MAX;
    put_be32(dates, at, fits ? (uint32_t)seconds : UNKNOWN_DATE);
    return fits || date == NO_DATE;
}

/* Returns whether the entry holds both dates as they are. */
static bool add_dates(struct draft_entries *entries, const struct metadata *metadata)
{
    struct span dates = SPAN(entries->dates);
    bool created_fits = put_date(dates, DATES_CREATED, date_of(metadata, KNOWN_CREATED));
    bool modified_fits = put_date(dates, DATES_MODIFIED, date_of(metadata, KNOWN_MODIFIED));
    put_date(dates, DATES_BACKED_UP, NO_DATE);
    put_date(dates, DATES_READ, NO_DATE);

    add(entries, ID_DATES, dates);
    return created_fits && modified_fits;
}

static void add_prodos_info(struct draft_entries *entries, const struct metadata *metadata)
{
    struct metadata prodos = metadata_derive(metadata, KNOWN_PRODOS_TYPE | KNOWN_ACCESS);
    struct span info = SPAN(entries->prodos);

    put_be16(info, INFO_ACCESS, prodos.known & KNOWN_ACCESS ? prodos.access : ACCESS_DEFAULT);
    put_be16(info, INFO_TYPE, prodos.prodos_type);
    put_be32(info, INFO_AUX_TYPE, prodos.aux_type);
    add(entries, ID_PRODOS, info);
}

static void add_mac_info(struct draft_entries *entries, const struct metadata *metadata)
{
    put_be32(SPAN(entries->mac), 0, metadata->locked ? MAC_LOCKED : 0);
    add(entries, ID_MAC, SPAN(entries->mac));
}

static void add_exact(struct draft_entries *entries, const struct metadata *metadata)
{
    wall_time created = date_of(metadata, KNOWN_CREATED);
    wall_time modified = date_of(metadata, KNOWN_MODIFIED);
    bool is_pascal = metadata->known & KNOWN_PASCAL_TYPE;
    struct span own = SPAN(entries->exact);

    put_number(own, EXACT_CREATED, sizeof created, true, (uint64_t)created);
    put_number(own, EXACT_MODIFIED, sizeof modified, true, (uint64_t)modified);
    put_u8(own, EXACT_PASCAL_TYPE, is_pascal ? metadata->pascal_type : NO_PASCAL_TYPE);
    add(entries, ID_EXACT, own);
}

static void add_metadata(struct draft_entries *entries, const struct metadata *metadata)
{
    add(entries, ID_FINDER, SPAN(metadata->finder_info));
    bool dates_fit = add_dates(entries, metadata);

    if (metadata->known & (KNOWN_PRODOS_TYPE | KNOWN_PASCAL_TYPE))
        add_prodos_info(entries, metadata);
    else
        add_mac_info(entries, metadata);

    bool is_pascal = metadata->known & KNOWN_PASCAL_TYPE;
    bool type_fits = !is_pascal || metadata_pascal_type_maps(metadata->pascal_type);
    if (!dates_fit || !type_fits)
        add_exact(entries, metadata);
}

/* Writes the header, and says where the forks go. They must be the last of the entries. */
static void lay_out(uint32_t magic, const struct draft_entries *entries, struct wrapped *wrapped)
{
    struct span header = SPAN(wrapped->room);
    put_be32(header, 0, magic);
    put_be32(header, HEADER_VERSION, VERSION_2);
    put_be16(header, HEADER_COUNT, entries->count);
    wrapped->size = HEADER_SIZE + entries->count * DESCRIPTOR_SIZE;

    for (size_t i = 0; i < entries->count; i++) {
        uint32_t id = entries->items[i].id;
        struct span bytes = entries->items[i].bytes;
        struct span descriptor = span_from(header, HEADER_SIZE + i * DESCRIPTOR_SIZE);
        put_be32(descriptor, 0, id);
        put_be32(descriptor, DESCRIPTOR_OFFSET, wrapped->size);
        put_be32(descriptor, DESCRIPTOR_LENGTH, bytes.size);

        if (bytes.data) {
            span_put(header, wrapped->size, bytes);
            wrapped->header = span_slice(header, 0, wrapped->size + bytes.size);
        } else {
            wrapped->offsets[id == ID_DATA ? DATA_FORK : RESOURCE_FORK] = wrapped->size;
        }
        wrapped->size += bytes.size;
    }
}

void applefile_write(enum wrapper wrapper, const struct whole_file *file, struct wrapped *wrapped)
{
    struct draft_entries entries = {0};
    bool is_single = wrapper == APPLESINGLE;
    if (is_single)
        add(&entries, ID_NAME, span_of_string(file->name));
    add_metadata(&entries, &file->metadata);

    bool is_fork_alone = file->has[RESOURCE_FORK] && !file->has[DATA_FORK];
    if (!is_single || wrapped->forks[RESOURCE_FORK].size)
        add(&entries, ID_RESOURCE, span_of(NULL, (size_t)wrapped->forks[RESOURCE_FORK].size));
    if (is_single && !is_fork_alone)
        add(&entries, ID_DATA, span_of(NULL, (size_t)wrapped->forks[DATA_FORK].size));

    lay_out(is_single ? SINGLE_MAGIC : DOUBLE_MAGIC, &entries, wrapped);
}
