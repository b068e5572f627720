/* A file's content, which its type decides: what follows a header, text less the zeros at its end,
 * or all of its sectors. */
#include "fs/dos/dos.h"

enum { SYSTEM_ADDRESS = 0x2000 };

/* In the order of the type's bits, after text, which has none. */
static const uint8_t PRODOS_TYPES[] = {PRODOS_TXT,   PRODOS_INT, PRODOS_BAS,    PRODOS_BIN,
                                       PRODOS_DOS_S, PRODOS_REL, PRODOS_DOS_AA, PRODOS_DOS_BB};

static unsigned type_at(size_t index)
{
    return index == 0 ? TYPE_T : 1U << (index - 1);
}

static uint8_t prodos_type_of(unsigned type)
{
    for (size_t i = 0; i < COUNT(PRODOS_TYPES); i++)
        if (type_at(i) == type)
            return PRODOS_TYPES[i];
    return PRODOS_DOS_S;
}

static unsigned type_for(uint8_t prodos_type)
{
    const uint8_t *found = memchr(PRODOS_TYPES, prodos_type, sizeof PRODOS_TYPES);
    return found ? type_at((size_t)(found - PRODOS_TYPES)) : TYPE_B;
}

static bool load(struct chain *chain, const struct node *node)
{
    return chain_load(chain, node->volume, node->entry.place.location);
}

/* Where the content starts. */
static size_t start_of(const struct chain *chain)
{
    return chain->volume->options->sectors ? 0 : header_size_of(chain_type(chain));
}

/* DOS stops loading any other type at a hole. */
static bool may_have_holes(const struct chain *chain)
{
    return chain_type(chain) == TYPE_T && !chain->volume->options->no_sparse;
}

/* ---- Reading ---- */

static uint32_t text_size(const struct chain *chain)
{
    uint8_t bytes[SECTOR_SIZE];

    for (size_t index = chain_length(chain); index-- > 0;) {
        if (!chain_sectors(chain)[index])
            continue;

        /* A sector that cannot be read counts as full, so that reading the file fails. */
        size_t size = SECTOR_SIZE;
        if (chain_read(chain, index * SECTOR_SIZE, SPAN(bytes)))
            while (size && !bytes[size - 1])
                size--;
        if (size)
            return (uint32_t)(index * SECTOR_SIZE + size);
    }
    return 0;
}

/* `written` is the length that a type with no header was last given. */
static uint32_t size_of(const struct chain *chain, uint32_t written)
{
    uint32_t stored = (uint32_t)chain_length(chain) * SECTOR_SIZE;
    uint32_t start = (uint32_t)start_of(chain);

    /* The size reaches into what is lost, so that reading it fails, and does not just end. */
    if (chain->bad_link)
        return start ? chain_stated_length(chain) : stored + SECTOR_SIZE;

    if (start) {
        uint32_t after_header = stored - MIN(stored, start);
        return MIN(chain_stated_length(chain), after_header);
    }
    if (chain_type(chain) == TYPE_T && !chain->volume->options->sectors)
        return MAX(text_size(chain), written);

    bool written_still_fits = DIVIDE_UP(written, SECTOR_SIZE) == chain_length(chain);
    return written_still_fits ? written : stored;
}

static struct metadata metadata_of(const struct chain *chain)
{
    unsigned type = chain_type(chain);
    struct metadata metadata = {.known = KNOWN_PRODOS_TYPE | KNOWN_DOS_TYPE | KNOWN_LOCK,
                                .created = NO_DATE,
                                .modified = NO_DATE,
                                .prodos_type = prodos_type_of(type),
                                .locked = chain->entry[ENTRY_TYPE] & TYPE_LOCKED};

    if (type == TYPE_B)
        metadata.aux_type = get_le16(SPAN(chain->header), 0);
    if (type == TYPE_A)
        metadata.aux_type = APPLESOFT_LOAD_ADDRESS;
    return metadata;
}

/* The sectors that are stored past the `size` that a header gives. */
static uint16_t surplus_of(const struct chain *chain, uint32_t size)
{
    size_t start = start_of(chain);
    if (!start)
        return 0;

    uint16_t surplus = 0;
    for (size_t i = DIVIDE_UP(start + size, SECTOR_SIZE); i < chain_length(chain); i++)
        if (chain_sectors(chain)[i])
            surplus++;
    return surplus;
}

struct content dos_content_of(const struct chain *chain)
{
    return (struct content){.metadata = metadata_of(chain),
                            .start = (uint32_t)start_of(chain),
                            .size = size_of(chain, 0)};
}

bool dos_describe(struct node *node, struct disk_name *name)
{
    LOCAL_CHAIN(chain);
    if (!load(&chain, node))
        return false;

    struct entry *entry = &node->entry;
    entry->metadata = metadata_of(&chain);
    entry->size[DATA_FORK] = size_of(&chain, entry->place.length);
    entry->blocks = (uint32_t)DIVIDE_UP(chain_count(&chain), BLOCK_SIZE / SECTOR_SIZE);
    entry->surplus = surplus_of(&chain, entry->size[DATA_FORK]);

    bool has_lost_header = chain.lacks_header && start_of(&chain);
    bool has_lost_list = chain.bad_link && !chain_list_count(&chain);
    node->broken = has_lost_header || has_lost_list;

    *name = dos_shown_name(span_from(SPAN(chain.entry), ENTRY_NAME));
    return true;
}

bool dos_read(struct node *node, enum fork fork, uint32_t offset, struct span into)
{
    (void)fork;

    LOCAL_CHAIN(chain);
    if (!load(&chain, node))
        return false;
    return chain_read(&chain, start_of(&chain) + offset, into);
}

bool dos_seek(struct node *node, enum fork fork, bool hole, uint32_t *offset)
{
    LOCAL_CHAIN(chain);
    if (!load(&chain, node))
        return false;

    size_t start = start_of(&chain);
    size_t index = (start + *offset) / SECTOR_SIZE;
    for (; index < chain_length(&chain); index++) {
        bool is_hole = !chain_sectors(&chain)[index];
        if (is_hole == hole)
            break;
    }

    /* Past the last sector is a hole, unless the list was lost: that is data that cannot be read.
     */
    bool rest_is_hole = !chain.bad_link;
    if (index >= chain_length(&chain) && rest_is_hole != hole) {
        *offset = node->entry.size[fork];
        return true;
    }

    size_t found = MAX(index * SECTOR_SIZE, start + *offset) - start;
    *offset = (uint32_t)MIN(found, node->entry.size[fork]);
    return true;
}

/* ---- Writing ---- */

static bool write_zeros(struct chain *chain, uint64_t start, uint64_t end)
{
    static const uint8_t zeros[16 * SECTOR_SIZE];

    for (; start < end; start += sizeof zeros) {
        struct span piece = span_slice(SPAN(zeros), 0, end - start);
        if (!chain_write(chain, start, piece, may_have_holes(chain)))
            return false;
    }
    return true;
}

/* Records the size of the content, as far as the file's type can. */
static bool store_size(struct chain *chain, uint32_t size)
{
    size_t start = start_of(chain);
    if (start) {
        uint8_t length[2];
        put_le16(SPAN(length), 0, size);
        return chain_write(chain, start - sizeof length, SPAN(length), false);
    }

    /* Where sectors are shown, the last one is all that keeps the length. */
    bool ends_in_hole = size && !chain_sectors(chain)[chain_length(chain) - 1];
    if (!chain->volume->options->sectors || !ends_in_hole)
        return true;

    size_t end = DIVIDE_UP((size_t)size, SECTOR_SIZE) * SECTOR_SIZE;
    return chain_write(chain, end - 1, span_of("", 1), false);
}

/* Keeps the first `kept` bytes, and nothing after them. Zeros make up the `size`. */
static bool set_size(struct node *node, struct chain *chain, uint32_t kept, uint32_t size)
{
    size_t start = start_of(chain);
    if (start && size > LONGEST_WITH_HEADER)
        return fail(node->volume->error, EFBIG,
                    "a DOS file of type A, I or B holds at most %d bytes", LONGEST_WITH_HEADER);

    node->entry.place.length = size;
    size_t kept_sectors = MIN(chain_length(chain), DIVIDE_UP(start + kept, SECTOR_SIZE));
    if (!chain_resize(chain, kept_sectors) || !chain_make_own(chain))
        return false;

    size_t end = DIVIDE_UP(start + size, SECTOR_SIZE) * SECTOR_SIZE;
    if (!write_zeros(chain, start + kept, end))
        return false;
    return store_size(chain, size);
}

bool dos_resize(struct node *node, enum fork fork, uint32_t size)
{
    LOCAL_CHAIN(chain);
    if (!load(&chain, node))
        return false;

    uint32_t kept = MIN(size, node->entry.size[fork]);
    if (!set_size(node, &chain, kept, size))
        return false;
    return chain_save(&chain);
}

bool dos_write(struct node *node, enum fork fork, uint32_t offset, struct span bytes)
{
    uint32_t size = node->entry.size[fork];
    uint32_t end = offset + (uint32_t)bytes.size;
    node->entry.place.length = size;

    LOCAL_CHAIN(chain);
    if (!load(&chain, node))
        return false;

    bool is_ready = end > size ? set_size(node, &chain, size, end) : chain_make_own(&chain);
    if (!is_ready)
        return false;

    if (!chain_write(&chain, start_of(&chain) + offset, bytes, may_have_holes(&chain)))
        return false;
    return chain_save(&chain);
}

/* The content stays, so where the two types store it differently it is written again. */
static bool set_type(struct node *node, struct chain *chain, unsigned type)
{
    size_t old_start = start_of(chain);
    bool was_text = chain_type(chain) == TYPE_T;
    bool is_text = type == TYPE_T;

    chain->entry[ENTRY_TYPE] = (uint8_t)((chain->entry[ENTRY_TYPE] & TYPE_LOCKED) | type);
    if (start_of(chain) == old_start && was_text == is_text)
        return true;

    LOCAL_BUFFER(content);
    if (!node_load(node, DATA_FORK, &content))
        return false;

    if (!chain_resize(chain, 0) || !set_size(node, chain, 0, (uint32_t)content.size))
        return false;
    return chain_write(chain, start_of(chain), buffer_span(&content), may_have_holes(chain));
}

static bool set_load_address(struct chain *chain, uint16_t load_address)
{
    if (!chain_make_own(chain))
        return false;

    uint8_t bytes[2];
    put_le16(SPAN(bytes), 0, load_address);
    return chain_write(chain, 0, SPAN(bytes), false);
}

static bool set_types(struct node *node, struct chain *chain, const struct metadata *types)
{
    const struct metadata *old = &node->entry.metadata;
    unsigned type = type_for(types->prodos_type);
    bool is_new_type = prodos_type_of(type) != old->prodos_type;
    if (is_new_type && !set_type(node, chain, type))
        return false;

    /* Where sectors are shown, the address is part of the content. */
    if (type != TYPE_B || !start_of(chain))
        return true;

    uint16_t load_address = types->prodos_type == PRODOS_SYS ? SYSTEM_ADDRESS : types->aux_type;
    if (!is_new_type && load_address == old->aux_type)
        return true;
    return set_load_address(chain, load_address);
}

bool dos_update(struct node *node, const struct metadata *change)
{
    struct metadata all = metadata_derive(change, KNOWN_PRODOS_TYPE | KNOWN_LOCK);
    bool has_type = all.known & KNOWN_PRODOS_TYPE;
    bool has_lock = all.known & KNOWN_LOCK;
    if (!has_type && !has_lock)
        return true;

    LOCAL_CHAIN(chain);
    if (!load(&chain, node))
        return false;

    if (has_type && !set_types(node, &chain, &all))
        return false;
    if (has_lock) {
        unsigned lock = all.locked ? TYPE_LOCKED : 0;
        chain.entry[ENTRY_TYPE] = (uint8_t)(chain_type(&chain) | lock);
    }
    return chain_save(&chain);
}
