/* Whether a file system allows a name, and the closest one that it does. */
#include "volume/volume.h"

#include "base/charset.h"
#include "volume/script.h"

#include <stdio.h>
#include <utf8proc.h>

enum { FIRST_SKIPPED = 10 }; /* the numbers below this are given to fitted names in turn */

int32_t fold_ascii(int32_t character)
{
    return character >= 0 && character < 0x80 ? ascii_upper((uint8_t)character) : character;
}

bool name_obeys(const struct name_rule *rule, struct span name)
{
    if (name.size == 0 || name.size > rule->limit)
        return false;
    if (rule->is_padded && name.data[name.size - 1] == ' ')
        return false;

    for (size_t i = 0; i < name.size; i++)
        if (!rule->allows(name.data[i], i))
            return false;
    return true;
}

bool name_check(const struct name_rule *rule, const char *spelling, struct disk_name *name,
                struct error *error)
{
    bool can_be_stored = name_unspell(spelling, name);
    if (can_be_stored && name_obeys(rule, name_span(name)))
        return true;

    if (name->length > rule->limit)
        return fail(error, ENAMETOOLONG, "the name is too long: %s", rule->text);
    return fail(error, EINVAL, "the name is illegal: %s", rule->text);
}

bool name_check_in(const struct name_rule *rule, enum encoding encoding, const char *spelling,
                   struct disk_name *name, struct error *error)
{
    if (encoding_is_roman(encoding))
        return name_check(rule, spelling, name, error);

    bool can_be_stored = name_unspell_in(encoding, spelling, name);
    if (name->length > rule->limit)
        return fail(error, ENAMETOOLONG,
                    "the name is too long: in the %s encoding it takes more than %zu bytes",
                    encoding_name(encoding), rule->limit);
    if (!can_be_stored)
        return fail(error, EINVAL, "the name is illegal: the %s encoding lacks a character of it",
                    encoding_name(encoding));
    if (!name_obeys(rule, name_span(name)))
        return fail(error, EINVAL, "the name is illegal: %s", rule->text);
    return true;
}

/* The character, or else the same without its accent, or else a dot. */
static struct encoded closest_code(const struct name_rule *rule, enum encoding encoding,
                                   int32_t character)
{
    int32_t parts[8] = {BAD_CHARACTER};
    if (character != BAD_CHARACTER)
        utf8proc_decompose_char(character, parts, COUNT(parts), UTF8PROC_DECOMPOSE, NULL);
    int32_t candidates[] = {character, parts[0]};

    for (size_t i = 0; i < COUNT(candidates); i++) {
        struct encoded code = name_encode(encoding, candidates[i]);
        if (code.size && rule->allows(code.bytes[0], 1))
            return code;
    }
    return (struct encoded){1, {'.'}};
}

/* It may still be too long. */
static struct stored_name closest_name(const struct volume *volume, const char *spelling)
{
    const struct name_rule *rule = &volume->filesystem->file_names;
    enum encoding encoding = script_choose(volume, spelling, ENCODING_DEFAULT);
    struct disk_name name = {0};
    struct span rest = span_of_string(spelling);

    while (rest.size && name.length < UINT8_MAX - 1) {
        struct encoded code = closest_code(rule, encoding, utf8_next(&rest));
        bool is_first = name.length == 0;
        if (is_first && (code.bytes[0] == '.' || code.bytes[0] == ' '))
            continue;

        if (is_first && !rule->allows(code.bytes[0], 0))
            name.bytes[name.length++] = 'X';
        for (size_t i = 0; i < code.size; i++)
            name.bytes[name.length++] = code.bytes[i];
    }
    return (struct stored_name){name.length ? name : name_of(SPAN_OF_TEXT("X")), encoding};
}

/* With its dot. Empty if the name has none. */
static struct span extension_of(struct span name)
{
    enum { LONGEST_EXTENSION = sizeof ".SYSTEM" - 1 };

    for (size_t size = 1; size <= name.size && size <= LONGEST_EXTENSION; size++)
        if (name.data[name.size - size] == '.')
            return span_from(name, name.size - size);
    return NO_SPAN;
}

/* Cuts a name to the rule's limit, with `number` in it unless that is 1. The extension says what a
 * file is, so the cut and the number go before it. */
static struct stored_name numbered_name(const struct name_rule *rule,
                                        const struct stored_name *close, size_t number)
{
    struct span whole = name_span(&close->bytes);
    char digits[24] = "";
    if (number > 1)
        snprintf(digits, sizeof digits, "%zu", number);

    struct span extension = extension_of(whole);
    struct span stem = span_slice(whole, 0, whole.size - extension.size);
    size_t ending_size = strlen(digits) + extension.size;

    struct disk_name name = name_of(encoding_cut(close->encoding, stem, rule->limit - ending_size));
    span_put(SPAN(name.bytes), name.length, span_of_string(digits));
    span_put(SPAN(name.bytes), name.length + strlen(digits), extension);
    name.length = (uint8_t)(name.length + ending_size);

    while (rule->is_padded && name.bytes[name.length - 1] == ' ')
        name.length--;
    return (struct stored_name){name, close->encoding};
}

static struct node *holder_of(const struct node *folder, const struct stored_name *name)
{
    char spelling[SPELLING_SIZE];
    name_spell_in(name->encoding, name_span(&name->bytes), spelling);
    return tree_find(folder->volume->tree, folder, spelling);
}

static struct stored_name fit(const struct node *folder, const char *spelling)
{
    const struct name_rule *rule = &folder->volume->filesystem->file_names;
    struct stored_name close = closest_name(folder->volume, spelling);

    for (size_t number = 1;;) {
        struct stored_name name = numbered_name(rule, &close, number);
        if (!holder_of(folder, &name) && !script_find_holder(folder, &name))
            return name;

        /* After a few tries, skip the numbers that a full folder has probably used. */
        number =
            number + 1 == FIRST_SKIPPED ? FIRST_SKIPPED + node_child_count(folder) : number + 1;
    }
}

struct disk_name name_fit(const struct node *folder, const char *spelling)
{
    return fit(folder, spelling).bytes;
}

void name_spell_fitted(const struct node *folder, const char *spelling, char fitted[SPELLING_SIZE])
{
    struct stored_name name = fit(folder, spelling);
    name_spell_in(name.encoding, name_span(&name.bytes), fitted);
}

void name_list_fitted(const struct node *folder, const char *spelling, struct buffer *nodes)
{
    const struct name_rule *rule = &folder->volume->filesystem->file_names;
    struct stored_name close = closest_name(folder->volume, spelling);
    size_t highest = FIRST_SKIPPED + 2 * node_child_count(folder);

    for (size_t number = 1; number <= highest; number++) {
        struct stored_name name = numbered_name(rule, &close, number);
        struct node *node = holder_of(folder, &name);
        if (node)
            BUFFER_PUSH(nodes, node);
        else if (number < FIRST_SKIPPED && !script_find_holder(folder, &name))
            return;
    }
}
