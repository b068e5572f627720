#include "volume/script.h"

#include "base/charset.h"

enum encoding volume_encoding(const struct volume *volume)
{
    return volume_has_scripts(volume) ? volume->options->encoding : ENCODING_DEFAULT;
}

void volume_spell_name(const struct volume *volume, char spelling[SPELLING_SIZE])
{
    name_spell_in(volume_encoding(volume), name_span(&volume->name), spelling);
}

static bool is_in_use(const struct volume *volume, enum encoding encoding)
{
    return volume->encodings_in_use >> encoding & 1;
}

static void note_use(struct volume *volume, enum encoding encoding)
{
    if (!encoding_is_roman(encoding))
        volume->encodings_in_use |= 1U << encoding;
}

/* ---- New names ---- */

static bool can_store(enum encoding encoding, const char *spelling)
{
    struct disk_name name;
    return name_unspell_in(encoding, spelling, &name);
}

enum encoding script_choose(const struct volume *volume, const char *spelling, enum encoding own)
{
    enum encoding usual = volume_encoding(volume);
    if (!volume_has_scripts(volume) || is_ascii(span_of_string(spelling)))
        return usual;

    const enum encoding wanted[] = {own, volume->set->arriving_encoding};
    for (size_t i = 0; i < COUNT(wanted); i++)
        if (wanted[i] != ENCODING_DEFAULT && can_store(wanted[i], spelling))
            return wanted[i];
    if (can_store(usual, spelling))
        return usual;

    /* A name that shows unasked must also be one that a copy, or an editor, can make. */
    for (enum encoding each = 0; each < ENCODINGS; each++)
        if (is_in_use(volume, each) && can_store(each, spelling))
            return each;
    return usual;
}

bool script_store(const struct volume *volume, const char *spelling, enum encoding own,
                  struct stored_name *name)
{
    name->encoding = script_choose(volume, spelling, own);
    return name_check_in(&volume->filesystem->file_names, name->encoding, spelling, &name->bytes,
                         volume->error);
}

struct node *script_find_holder(const struct node *folder, const struct stored_name *name)
{
    const struct volume *volume = folder->volume;
    bool is_all_roman = encoding_is_roman(name->encoding) && !volume->encodings_in_use;
    if (is_all_roman || !volume->filesystem->find_stored)
        return NULL;
    return volume->filesystem->find_stored(folder, name_span(&name->bytes));
}

struct node *script_find_same(const struct node *folder, const char *spelling)
{
    struct stored_name name = {.encoding = script_choose(folder->volume, spelling, 0)};
    if (!name_unspell_in(name.encoding, spelling, &name.bytes))
        return NULL;

    struct disk_name held;
    struct node *holder = script_find_holder(folder, &name);
    if (!holder || !node_unspell_name(holder, &held))
        return NULL;
    return span_equal(name_span(&held), name_span(&name.bytes)) ? holder : NULL;
}

/* ---- Names that are there ---- */

/* Whether another node has the spelling, though the disk tells their names apart. */
static bool is_lookalike(const struct node *node, const struct node *folder, struct span name,
                         const char *spelling)
{
    struct disk_name held;
    const struct node *holder = tree_find(folder->volume->tree, folder, spelling);
    if (!holder || holder == node || !node_unspell_name(holder, &held))
        return false;
    return !stored_names_match(folder, name, name_span(&held));
}

bool script_attach(struct node *node, struct node *folder, struct span name, enum encoding encoding)
{
    struct volume *volume = folder->volume;
    if (!encoding_is_roman(encoding) && is_ascii(name))
        encoding = ENCODING_DEFAULT;
    note_use(volume, encoding);

    char spelling[SPELLING_SIZE];
    name_spell_in(encoding, name, spelling);
    if (volume->encodings_in_use && is_lookalike(node, folder, name, spelling)) {
        encoding = ENCODING_ESCAPES;
        note_use(volume, encoding);
        name_spell_in(encoding, name, spelling);
    }

    if (!tree_attach_as(volume->tree, node, folder, spelling))
        return false;
    node->entry.name_encoding = (uint8_t)encoding;
    return true;
}

static bool spells_folder(const struct node *folder, struct span name, enum encoding encoding,
                          char spelling[SPELLING_SIZE])
{
    name_spell_in(encoding, name, spelling);
    const struct node *there = tree_find(folder->volume->tree, folder, spelling);
    return there && there->is_folder;
}

void script_spell_member(struct node *folder, struct span name, const struct entry *entry,
                         bool is_folder, char spelling[SPELLING_SIZE])
{
    struct volume *volume = folder->volume;
    if (is_ascii(name)) {
        name_spell(name, spelling);
        return;
    }

    if (is_folder && spells_folder(folder, name, volume->options->encoding, spelling))
        return;
    for (enum encoding each = 0; is_folder && each < ENCODINGS; each++)
        if (is_in_use(volume, each) && spells_folder(folder, name, each, spelling))
            return;

    struct metadata metadata = entry->metadata;
    metadata.encoding = (uint8_t)volume->options->encoding;
    enum encoding encoding = metadata_encoding(&metadata);
    note_use(volume, encoding);
    name_spell_in(encoding, name, spelling);
}
