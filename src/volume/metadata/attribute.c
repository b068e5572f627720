#include "volume/metadata/attribute.h"

#include "base/charset.h"
#include "os/dialect.h"
#include "volume/metadata/type_names.h"
#include "volume/read.h"
#include "volume/script.h"

static const struct {
    const char *name;
    unsigned field;    /* the KNOWN_ flag that it shows */
    const char *takes; /* for the error */
} TABLE[ATTRIBUTES] = {
    [ATTRIBUTE_RESOURCE_FORK] = {USER_PREFIX "com.apple.ResourceFork", 0, NULL},
    [ATTRIBUTE_DOS_TYPE] = {USER_PREFIX "dos.type", KNOWN_PRODOS_TYPE,
                            "T, I, A, B, S, R, AA or BB"},
    [ATTRIBUTE_PRODOS_TYPE] = {USER_PREFIX "prodos.type", KNOWN_PRODOS_TYPE,
                               "$00 to $FF, or a name like BIN"},
    [ATTRIBUTE_PRODOS_TYPE_NAME] = {USER_PREFIX "prodos.type_name", KNOWN_PRODOS_TYPE,
                                    "a name like BIN"},
    [ATTRIBUTE_PRODOS_AUX_TYPE] = {USER_PREFIX "prodos.aux_type", KNOWN_PRODOS_TYPE,
                                   "$0000 to $FFFF"},
    [ATTRIBUTE_PASCAL_TYPE] = {USER_PREFIX "pascal.type", KNOWN_PASCAL_TYPE,
                               "a name like text or code"},
    [ATTRIBUTE_FINDER_INFO] = {USER_PREFIX "com.apple.FinderInfo", KNOWN_FINDER_INFO, "32 bytes"},
    [ATTRIBUTE_MAC_TYPE] = {USER_PREFIX "mac.type", KNOWN_FINDER_INFO, "four characters"},
    [ATTRIBUTE_MAC_CREATOR] = {USER_PREFIX "mac.creator", KNOWN_FINDER_INFO, "four characters"},
    [ATTRIBUTE_CREATED] = {USER_PREFIX "orchardfs.created", KNOWN_CREATED,
                           "a time like 1985-04-08T18:01:00"},
    [ATTRIBUTE_STORAGE_TYPE] = {USER_PREFIX "prodos.storage_type", KNOWN_PRODOS_TYPE, NULL},
    [ATTRIBUTE_RESOURCE_SIZE] = {USER_PREFIX "orchardfs.rsrc_size", 0, NULL},
    [ATTRIBUTE_FILESYSTEM] = {USER_PREFIX "orchardfs.filesystem", 0, NULL},
    [ATTRIBUTE_VOLUME] = {USER_PREFIX "orchardfs.volume", 0, NULL},
    [ATTRIBUTE_PRODOS_ACCESS] = {USER_PREFIX "prodos.access", KNOWN_ACCESS, "$00 to $FF"},
};

const char *attribute_name(enum attribute_id id)
{
    return TABLE[id].name;
}

enum attribute_id attribute_named(const char *name)
{
    for (enum attribute_id id = 0; id < ATTRIBUTES; id++) {
        const char *whole = TABLE[id].name;
        if (strcmp(name, whole) == 0 || strcmp(name, whole + strlen(USER_PREFIX)) == 0)
            return id;
    }
    return ATTRIBUTES;
}

bool attribute_is_derived(enum attribute_id id)
{
    return id >= FIRST_DERIVED_ATTRIBUTE && id < ATTRIBUTE_PRODOS_ACCESS;
}

bool attribute_marks_a_copy(enum attribute_id id)
{
    return id == ATTRIBUTE_PRODOS_ACCESS || id == ATTRIBUTE_FINDER_INFO ||
           id == ATTRIBUTE_PASCAL_TYPE;
}

bool attribute_is_present(const struct node *node, enum attribute_id id)
{
    const struct metadata *metadata = &node->entry.metadata;
    uint32_t fork_size = node->entry.size[RESOURCE_FORK];
    bool is_root = node == node->volume->root;
    bool known = !is_root && metadata->known & TABLE[id].field;

    switch (id) {
    case ATTRIBUTE_RESOURCE_FORK:
        return fork_size > 0 && fork_size <= LARGEST_ATTRIBUTE;
    case ATTRIBUTE_RESOURCE_SIZE:
        return fork_size > 0;
    case ATTRIBUTE_PRODOS_TYPE_NAME:
        return known && prodos_type_name(metadata->prodos_type);
    case ATTRIBUTE_DOS_TYPE:
        return known && metadata->known & KNOWN_DOS_TYPE;
    case ATTRIBUTE_MAC_TYPE:
    case ATTRIBUTE_MAC_CREATOR:
        return known && !node->is_folder;
    case ATTRIBUTE_STORAGE_TYPE:
        return known && node->entry.storage_type;
    case ATTRIBUTE_CREATED:
        return known && metadata->created != NO_DATE;
    case ATTRIBUTE_FINDER_INFO:
        return metadata->known & KNOWN_FINDER_INFO;
    case ATTRIBUTE_FILESYSTEM:
        return is_root;
    case ATTRIBUTE_VOLUME:
        return is_root && !node->sealed;
    default:
        return known;
    }
}

static size_t code_offset(enum attribute_id id)
{
    return id == ATTRIBUTE_MAC_TYPE ? FINDER_TYPE : FINDER_CREATOR;
}

bool attribute_get(struct node *node, enum attribute_id id, struct buffer *value)
{
    const struct metadata *metadata = &node->entry.metadata;
    char text[SPELLING_SIZE] = "";

    switch (id) {
    case ATTRIBUTE_RESOURCE_FORK:
        return node_load(node, RESOURCE_FORK, value);
    case ATTRIBUTE_DOS_TYPE:
        buffer_print(value, "%s", dos_type_letters(metadata->prodos_type));
        break;
    case ATTRIBUTE_PRODOS_TYPE:
        buffer_print(value, "0x%02x", metadata->prodos_type);
        break;
    case ATTRIBUTE_PRODOS_TYPE_NAME:
        prodos_type_format(metadata->prodos_type, text);
        break;
    case ATTRIBUTE_PRODOS_AUX_TYPE:
        buffer_print(value, "0x%04x", metadata->aux_type);
        break;
    case ATTRIBUTE_PRODOS_ACCESS:
        buffer_print(value, "0x%02x", metadata->access);
        break;
    case ATTRIBUTE_STORAGE_TYPE:
        buffer_print(value, "0x%02x", node->entry.storage_type);
        break;
    case ATTRIBUTE_PASCAL_TYPE:
        pascal_type_format(metadata->pascal_type, text);
        break;
    case ATTRIBUTE_FINDER_INFO:
        buffer_append(value, SPAN(metadata->finder_info));
        break;
    case ATTRIBUTE_MAC_TYPE:
    case ATTRIBUTE_MAC_CREATOR:
        finder_code_format(metadata->finder_info + code_offset(id), text);
        break;
    case ATTRIBUTE_CREATED:
        date_format(metadata->created, text);
        break;
    case ATTRIBUTE_RESOURCE_SIZE:
        buffer_print(value, "%u", node->entry.size[RESOURCE_FORK]);
        break;
    case ATTRIBUTE_FILESYSTEM:
        buffer_print(value, "%s", node->volume->filesystem->id);
        break;
    default:
        volume_spell_name(node->volume, text);
        break;
    }

    buffer_append(value, span_of_string(text));
    return buffer_check(value, node->volume->error);
}

static bool parse_text(enum attribute_id id, const char *text, struct metadata *change)
{
    uint64_t number = 0;
    bool ok;

    switch (id) {
    case ATTRIBUTE_PRODOS_AUX_TYPE:
        ok = parse_number(text, UINT16_MAX, &number);
        change->aux_type = (uint16_t)number;
        return ok;
    case ATTRIBUTE_PRODOS_ACCESS:
        ok = parse_number(text, UINT8_MAX, &number);
        change->access = (uint8_t)number;
        return ok;
    case ATTRIBUTE_DOS_TYPE:
        return dos_type_parse(text, &change->prodos_type);
    case ATTRIBUTE_PASCAL_TYPE:
        return pascal_type_parse(text, &change->pascal_type);
    case ATTRIBUTE_MAC_TYPE:
    case ATTRIBUTE_MAC_CREATOR:
        return finder_code_parse(text, change->finder_info + code_offset(id));
    case ATTRIBUTE_CREATED:
        change->created = date_parse(text);
        return change->created != NO_DATE;
    default:
        return prodos_type_parse(text, &change->prodos_type);
    }
}

/* The size of the value as a number in binary. */
static size_t raw_size(enum attribute_id id)
{
    if (id == ATTRIBUTE_MAC_TYPE || id == ATTRIBUTE_MAC_CREATOR)
        return FINDER_CODE_SIZE;
    return id == ATTRIBUTE_PRODOS_AUX_TYPE ? 2 : 1;
}

static bool parse_value(enum attribute_id id, struct span value, struct metadata *change)
{
    if (id == ATTRIBUTE_FINDER_INFO) {
        span_put(SPAN(change->finder_info), 0, value);
        return value.size == FINDER_INFO_SIZE;
    }

    LOCAL_BUFFER(text);
    buffer_append(&text, value);
    bool is_text = strlen(buffer_text(&text)) == value.size;
    if (is_text && parse_text(id, buffer_text(&text), change))
        return true;

    /* setfattr decodes a value that starts with 0x, so `-v 0x06` arrives as the one byte 6. */
    if (value.size != raw_size(id) || span_is_printable(value))
        return false;

    buffer_resize(&text, 0);
    buffer_print(&text, "0x%08jx", (uintmax_t)get_number(value, 0, value.size, true));
    return parse_text(id, buffer_text(&text), change);
}

bool attribute_parse(enum attribute_id id, struct span value, struct metadata *change,
                     struct error *error)
{
    if (!TABLE[id].takes)
        return true;

    struct metadata parsed = *change;
    if (!parse_value(id, value, &parsed))
        return fail(error, EINVAL, "%s takes %s", TABLE[id].name, TABLE[id].takes);

    *change = parsed;
    change->known |= TABLE[id].field;
    return true;
}
