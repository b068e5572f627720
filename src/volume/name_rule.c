#include "volume/volume.h"

#include "base/charset.h"

#include <stdio.h>
#include <utf8proc.h>

int32_t fold_ascii(int32_t character)
{
    return character >= 0 && character < 0x80 ? ascii_upper((uint8_t)character) : character;
}

bool name_obeys(const struct name_rule *rule, struct span name)
{
    for (size_t i = 0; i < name.size; i++)
        if (!rule->allows(name.data[i], i))
            return false;
    return name.size > 0 && name.size <= rule->limit &&
           !(rule->is_padded && name.data[name.size - 1] == ' ');
}

bool name_check(const struct name_rule *rule, const char *spelling, struct disk_name *name,
                struct error *error)
{
    bool spelled = name_unspell(spelling, name);
    if (spelled && name_obeys(rule, name_span(name)))
        return true;
    bool too_long = name->length > rule->limit;
    return fail(error, too_long ? ENAMETOOLONG : EINVAL, "the name is %s: %s",
                too_long ? "too long" : "illegal", rule->text);
}

/* The character, or else the same without its accent, or else a dot. */
static uint8_t closest_byte(const struct name_rule *rule, int32_t character)
{
    int32_t parts[8] = {BAD_CHARACTER};
    if (character != BAD_CHARACTER)
        utf8proc_decompose_char(character, parts, COUNT(parts), UTF8PROC_DECOMPOSE, NULL);
    int32_t candidates[] = {name_byte(character), name_byte(parts[0])};
    for (size_t i = 0; i < COUNT(candidates); i++)
        if (candidates[i] != BAD_CHARACTER && rule->allows((uint8_t)candidates[i], 1))
            return (uint8_t)candidates[i];
    return '.';
}

static struct disk_name closest_name(const struct name_rule *rule, const char *spelling)
{
    struct disk_name name = {0};
    for (struct span rest = span_of_string(spelling); rest.size && name.length < UINT8_MAX - 1;) {
        uint8_t byte = closest_byte(rule, utf8_next(&rest));
        if (name.length == 0 && (byte == '.' || byte == ' '))
            continue;
        if (name.length == 0 && !rule->allows(byte, 0))
            name.bytes[name.length++] = 'X';
        name.bytes[name.length++] = byte;
    }
    return name.length ? name : name_of(SPAN_OF_TEXT("X"));
}

struct disk_name name_fit(const struct node *folder, const char *spelling)
{
    enum { LONGEST_EXTENSION = sizeof ".SYSTEM" - 1 };
    const struct name_rule *rule = &folder->volume->filesystem->file_names;
    struct disk_name close = closest_name(rule, spelling);

    /* The extension says what a file is, so the cut and the number go before it. */
    const uint8_t *dot = memrchr(close.bytes, '.', close.length);
    struct span extension = span_from(name_span(&close), dot ? (size_t)(dot - close.bytes) : 255);
    if (extension.size > LONGEST_EXTENSION)
        extension = NO_SPAN;
    struct span stem = span_slice(name_span(&close), 0, close.length - extension.size);

    /* After a few tries, skip the numbers that a full folder has probably used. */
    for (size_t number = 1;; number = number == 9 ? 10 + node_child_count(folder) : number + 1) {
        char digits[24] = "";
        char taken[SPELLING_SIZE];
        if (number > 1)
            snprintf(digits, sizeof digits, "%zu", number);
        struct disk_name name =
            name_of(span_slice(stem, 0, rule->limit - extension.size - strlen(digits)));
        span_put(SPAN(name.bytes), name.length, span_of_string(digits));
        span_put(SPAN(name.bytes), name.length + strlen(digits), extension);
        name.length = (uint8_t)(name.length + strlen(digits) + extension.size);
        while (rule->is_padded && name.bytes[name.length - 1] == ' ')
            name.length--;
        name_spell(name_span(&name), taken);
        if (!tree_find(folder->volume->tree, folder, taken))
            return name;
    }
}
