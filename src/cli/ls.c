#include "cli/cli.h"

#include "cli/damage.h"
#include "cli/json.h"
#include "vfs/shelf/walk.h"
#include "volume/metadata/attribute.h"

#include <grp.h>
#include <pwd.h>
#include <unistd.h>

struct lister {
    const struct arguments *arguments;
    struct buffer owners; /* the columns for user and group */
    struct shelf *shelf;
    const char *prefix; /* the path of the image on a shelf, or NULL */
    bool failed;
};

static void put_date(json_t *object, const char *key, bool known, wall_time date)
{
    char text[DATE_TEXT_SIZE];
    date_format(date, text);
    json_put_text(object, key, known && date != NO_DATE ? text : NULL);
}

static void print_json(struct node *node, const char *path)
{
    static const struct {
        const char *key;
        enum attribute_id id;
    } types[] = {
        {"prodos_type", ATTRIBUTE_PRODOS_TYPE},
        {"prodos_type_name", ATTRIBUTE_PRODOS_TYPE_NAME},
        {"prodos_aux_type", ATTRIBUTE_PRODOS_AUX_TYPE},
        {"prodos_access", ATTRIBUTE_PRODOS_ACCESS},
        {"dos_type", ATTRIBUTE_DOS_TYPE},
        {"pascal_type", ATTRIBUTE_PASCAL_TYPE},
        {"mac_type", ATTRIBUTE_MAC_TYPE},
        {"mac_creator", ATTRIBUTE_MAC_CREATOR},
    };
    LOCAL_BUFFER(text);
    const struct metadata *metadata = &node->entry.metadata;
    json_t *object = json_object();
    json_put_text(object, "path", path);
    json_object_set_new(object, "directory", json_boolean(node->is_folder));
    json_put_number(object, "size", node->entry.size[DATA_FORK]);
    json_put_number(object, "rsrc_size", node->entry.size[RESOURCE_FORK]);
    put_date(object, "modified", metadata->known & KNOWN_MODIFIED, metadata->modified);
    put_date(object, "created", metadata->known & KNOWN_CREATED, metadata->created);
    json_object_set_new(object, "locked", json_boolean(metadata->locked));
    for (size_t i = 0; i < COUNT(types); i++) {
        buffer_resize(&text, 0);
        if (attribute_is_present(node, types[i].id) && attribute_get(node, types[i].id, &text))
            json_put_text(object, types[i].key, buffer_text(&text));
    }
    json_print_line(object);
}

static void print_columns(const struct lister *lister, char kind, bool locked, uint64_t size,
                          wall_time modified)
{
    char date[DATE_TEXT_SIZE] = "---------- -----";
    if (modified != NO_DATE)
        date_format(modified, date);
    printf("%cr%c%s 1 %s %8ju %.10s %.5s ", kind, locked ? '-' : 'w',
           kind == 'd' ? "xr-xr-x" : "-r--r--", buffer_text(&lister->owners), (uintmax_t)size, date,
           date + strlen("1985-04-08T"));
}

static void print_name(const char *name)
{
    LOCAL_BUFFER(clean);
    output_clean(name, &clean);
    puts(buffer_text(&clean));
}

static void print_node(const struct lister *lister, struct node *node)
{
    LOCAL_BUFFER(path);
    const char *const *options = lister->arguments->options;
    const struct metadata *metadata = &node->entry.metadata;
    node_path(node, &path);
    if (lister->prefix) {
        buffer_prepend(&path, SPAN_OF_TEXT("/"));
        buffer_prepend(&path, span_of_string(lister->prefix));
    }
    if (options[OPTION_JSON]) {
        print_json(node, buffer_text(&path));
        return;
    }
    if (options[OPTION_LONG])
        print_columns(lister, node->is_folder ? 'd' : '-', metadata->locked,
                      node->entry.size[DATA_FORK], metadata->modified);
    print_name(options[OPTION_LIST_ALL] ? buffer_text(&path) : node_name(node));
}

static bool list_folder(const struct lister *lister, struct node *folder)
{
    LOCAL_BUFFER(path);
    bool ok = true;
    node_sort_children(folder);
    for (size_t i = 0; i < node_child_count(folder); i++) {
        struct node *node = node_child(folder, i);
        print_node(lister, node);
        if (node->is_folder && lister->arguments->options[OPTION_LIST_ALL])
            ok &= list_folder(lister, node);
    }

    /* A listing fails only if damage leaves nothing to show. */
    if (!folder->broken || node_child_count(folder)) {
        warn_if_damaged(lister->prefix ? lister->prefix : lister->arguments->operands[0], folder);
        return ok;
    }

    node_path(folder, &path);
    return fail(folder->volume->error, EIO, "/%s: this folder is damaged; run `orchardfs check`",
                buffer_text(&path));
}

static struct lister lister_for(const struct arguments *arguments)
{
    struct lister lister = {.arguments = arguments};
    if (arguments->options[OPTION_LONG]) {
        const struct passwd *user = getpwuid(getuid());
        const struct group *group = getgrgid(getgid());
        buffer_print(&lister.owners, "%s %s", user ? user->pw_name : "-",
                     group ? group->gr_name : "-");
    }
    return lister;
}

static bool list(struct image *image, const struct arguments *arguments)
{
    struct node *node = image_find(image, arguments_operand(arguments, 1, "/"));
    if (!node)
        return false;
    struct lister lister = lister_for(arguments);
    if (!node->is_folder)
        print_node(&lister, node);
    bool ok = !node->is_folder || list_folder(&lister, node);
    buffer_free(&lister.owners);
    return ok;
}

/* ---- Shelves ---- */

static void print_item(const struct lister *lister, const struct item *item, const char *path)
{
    const char *const *options = lister->arguments->options;
    bool is_folder = item_is_folder(item);
    uint64_t size = is_folder ? 0 : item->facts.size;
    wall_time modified = date_from_host(item_time(item).tv_sec);
    if (options[OPTION_JSON]) {
        json_t *object = json_object();
        json_put_text(object, "path", path);
        json_object_set_new(object, "directory", json_boolean(is_folder));
        json_put_number(object, "size", size);
        json_put_number(object, "rsrc_size", 0);
        put_date(object, "modified", true, modified);
        put_date(object, "created", false, NO_DATE);
        json_object_set_new(object, "locked", json_false());
        json_print_line(object);
        return;
    }
    char kind = S_ISLNK(item->facts.mode) ? 'l' : '-';
    if (options[OPTION_LONG])
        print_columns(lister, is_folder ? 'd' : kind, false, size, modified);
    print_name(options[OPTION_LIST_ALL] ? path : item->name);
}

static enum step list_item(void *context, struct item *item, const char *path)
{
    LOCAL_BUFFER(whole);
    struct lister *lister = context;
    struct error *error = lister->shelf->error;
    bool goes_in = lister->arguments->options[OPTION_LIST_ALL];
    bool ok = item;
    if (item) {
        shelf_path(lister->shelf, item, &whole);
        print_item(lister, item, buffer_text(&whole));
    }
    if (item && item->kind == ITEM_IMAGE && goes_in) {
        struct image *image = item_image(lister->shelf, item);
        lister->prefix = buffer_text(&whole);
        ok = image && list_folder(lister, image->volumes.tree.root);
        lister->prefix = NULL;
    }
    if (item && item->is_refused)
        ok = fail(error, EIO, "%s", item->flaw);
    if (!ok) {
        error_about(error, path);
        complain(lister->arguments->operands[0], error);
        lister->failed = true;
    }
    return goes_in ? GO_ON : PASS_OVER;
}

static bool list_shelf(struct shelf *shelf, struct item *item, const struct arguments *arguments)
{
    if (item->flaw)
        return fail(shelf->error, EINVAL, "%s", item->flaw);
    struct lister lister = lister_for(arguments);
    lister.shelf = shelf;
    if (item_has_items(item))
        shelf_walk(shelf, item, list_item, &lister);
    else
        list_item(&lister, item, item->name);
    buffer_free(&lister.owners);
    shelf->error->code = 0;
    return !lister.failed;
}

const struct command ls_command = {
    .name = "ls",
    .operands = "IMAGE [PATH]",
    .fewest = 1,
    .most = 2,
    .options = TAKES(LONG) | TAKES(LIST_ALL) | TAKES(JSON) | TAKES(SECTORS) | CHOOSES_VOLUME,
    .summary = "List files, in the disk's own order",
    .details =
        "IMAGE may be a folder or a zip, and the path may lead through archives into an image.",
    .example = "ls disk.po GAMES -l",
    .run = session_browse,
    .work = list,
    .work_on_item = list_shelf,
};
