#include "volume/naming.h"

#include "volume/change.h"
#include "volume/script.h"

#include <assert.h>
#include <stdio.h>

bool naming_is_legal(const struct node *folder, const char *name)
{
    struct stored_name stored;
    return script_store(folder->volume, name, ENCODING_DEFAULT, &stored);
}

/* Whether a name is illegal, or is to the disk the same as one that is spelled otherwise. `node` is
 * the one that is to have it, or NULL. */
static bool needs_fitting(const struct node *folder, const char *name, const struct node *node)
{
    struct stored_name stored;
    if (!script_store(folder->volume, name, ENCODING_DEFAULT, &stored))
        return true;

    const struct node *holder = script_find_holder(folder, &stored);
    return holder && holder != node && holder != tree_find(folder->volume->tree, folder, name);
}

bool naming_is_auto_save(const char *name)
{
    size_t length = strlen(name);
    return length > 2 && name[0] == '#' && name[length - 1] == '#';
}

/* Without a mark, ".profile" or "#profile#" would take the name of "profile". */
const char *naming_mark_for(const char *name)
{
    if (name[0] == '.')
        return "DOT";
    return naming_is_auto_save(name) ? "AUTO" : "";
}

static void make_up(const struct node *folder, const char *name, char spelling[SPELLING_SIZE])
{
    snprintf(spelling, SPELLING_SIZE, "%s%s", naming_mark_for(name), name);
    name_spell_fitted(folder, spelling, spelling);
}

struct node *naming_create(struct node *folder, const char *name, bool is_folder, bool fit)
{
    if (!fit || !needs_fitting(folder, name, NULL))
        return node_create(folder, name, is_folder);

    char spelling[SPELLING_SIZE];
    make_up(folder, name, spelling);
    struct node *node = node_create(folder, spelling, is_folder);
    if (!node)
        return NULL;
    return tree_set_alias(folder->volume->tree, node, name) ? node : NULL;
}

bool naming_move(struct node *node, struct node *folder, const char *name, bool fit)
{
    if (!fit || !needs_fitting(folder, name, node))
        return node_move(node, folder, name);

    char spelling[SPELLING_SIZE];
    const struct node *replaced = tree_find(folder->volume->tree, folder, name);
    if (replaced)
        snprintf(spelling, sizeof spelling, "%s", node_name(replaced));
    else
        make_up(folder, name, spelling);

    if (!node_move(node, folder, spelling))
        return false;
    return tree_set_alias(folder->volume->tree, node, name);
}

bool naming_step_aside(struct node *node)
{
    assert(node->alias);

    /* A copy, since the move drops the alias. */
    char alias[SPELLING_SIZE];
    snprintf(alias, sizeof alias, "%s", node->alias->text);

    char spelling[SPELLING_SIZE];
    make_up(node->parent, alias, spelling);
    if (!node_move(node, node->parent, spelling))
        return false;
    return tree_set_alias(node->volume->tree, node, alias);
}
