#include "codec/wrapper/suffix.h"

#include "base/charset.h"

#include <assert.h>
#include <strings.h>

enum { PRODOS_DIGITS = 6, MAC_DIGITS = 16, MAC_CODES = 2 * FINDER_CODE_SIZE };

bool metadata_mode_parse(const char *text, size_t count, enum metadata_mode *mode)
{
    static const char *const names[METADATA_MODES] = {
        "xattr", "appledouble", "naps", "filename", "macos", "applesingle", "macbinary", "none"};
    assert(count <= METADATA_MODES);

    for (*mode = METADATA_XATTR; *mode < count; (*mode)++)
        if (strcasecmp(text, names[*mode]) == 0)
            return true;
    return false;
}

static struct metadata prodos_types(uint64_t type, uint64_t aux_type)
{
    return (struct metadata){
        .known = KNOWN_PRODOS_TYPE, .prodos_type = (uint8_t)type, .aux_type = (uint16_t)aux_type};
}

static bool parse_naps(const char *name, struct suffix *suffix)
{
    const char *mark = strrchr(name, '#');
    if (!mark || mark == name)
        return false;

    *suffix = (struct suffix){.mode = METADATA_NAPS,
                              .stem_length = (size_t)(mark - name),
                              .fork = ends_with(mark, "r") ? RESOURCE_FORK : DATA_FORK};

    size_t digits = strlen(mark + 1);
    if (suffix->fork == RESOURCE_FORK)
        digits--;
    if (digits != PRODOS_DIGITS && digits != MAC_DIGITS)
        return false;

    uint64_t number;
    if (!parse_hex(mark + 1, digits, &number))
        return false;

    if (digits == PRODOS_DIGITS) {
        suffix->types = prodos_types(number >> 16, number);
    } else {
        suffix->types.known = KNOWN_FINDER_INFO;
        put_number(SPAN(suffix->types.finder_info), 0, MAC_CODES, true, number);
    }
    return true;
}

/* Steps past a label, and the number of so many hex digits that follows it. */
static bool take_field(const char **text, const char *label, size_t digits, uint64_t *number)
{
    size_t length = strlen(label);
    if (strncasecmp(*text, label, length) != 0)
        return false;
    if (!parse_hex(*text + length, digits, number))
        return false;

    *text += length + digits;
    return true;
}

static bool parse_a2fuse(const char *name, struct suffix *suffix)
{
    size_t size = strlen(",t$06,a$2000");
    if (strlen(name) <= size)
        return false;

    const char *tail = name + strlen(name) - size;
    uint64_t type;
    uint64_t aux_type;
    const char *rest = tail;
    if (!take_field(&rest, ",t$", 2, &type) || !take_field(&rest, ",a$", 4, &aux_type))
        return false;

    *suffix = (struct suffix){METADATA_FILENAME, (size_t)(tail - name), DATA_FORK,
                              prodos_types(type, aux_type)};
    return true;
}

bool suffix_parse(const char *name, struct suffix *suffix)
{
    return parse_naps(name, suffix) || parse_a2fuse(name, suffix);
}

bool suffix_describes(const struct suffix *suffix, const struct metadata *metadata)
{
    const struct metadata *types = &suffix->types;
    struct metadata all = metadata_derive(metadata, types->known);

    if (types->known & KNOWN_FINDER_INFO)
        return memcmp(all.finder_info, types->finder_info, MAC_CODES) == 0;
    return all.prodos_type == types->prodos_type && all.aux_type == types->aux_type;
}

struct metadata suffix_change(const struct suffix *suffix, const struct metadata *current)
{
    struct metadata change = suffix->types;
    span_put(SPAN(change.finder_info), MAC_CODES, span_from(SPAN(current->finder_info), MAC_CODES));
    return change;
}

void suffix_append(enum metadata_mode mode, const struct metadata *metadata, enum fork fork,
                   struct buffer *name)
{
    if (mode != METADATA_NAPS && mode != METADATA_FILENAME)
        return;

    struct metadata prodos = metadata_derive(metadata, KNOWN_PRODOS_TYPE);
    if (mode == METADATA_FILENAME)
        buffer_print(name, ",t$%02x,a$%04x", prodos.prodos_type, prodos.aux_type);
    else if (metadata->known & (KNOWN_PRODOS_TYPE | KNOWN_PASCAL_TYPE))
        buffer_print(name, "#%02x%04x", prodos.prodos_type, prodos.aux_type);
    else
        buffer_print(name, "#%016jx",
                     (uintmax_t)get_number(SPAN(metadata->finder_info), 0, MAC_CODES, true));

    if (fork == RESOURCE_FORK)
        buffer_append_byte(name, 'r');
}
